import { merge } from "../../core/bits.ts";
import { type IntegerType, type Register, SPACE_MASK, Type } from "../../dyntrans/index.ts";
import { Cause, Mode, Space, Status, Status3000 } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { has, Isa, type MipsModel } from "./models.ts";
import { setWord } from "./registers.ts";

export interface Cp0Register {
  readonly name: string;
  readonly storage: Register<IntegerType>;
  /** The bits that `mtc0` can change. */
  readonly writable: bigint;
  /** For a register whose value has to be worked out. */
  readonly read?: () => number;
  /** Runs after a write, with the low word that the register had before. */
  readonly written?: (old: number) => void;
}

const ALL = -1n;

/** The system control coprocessor's registers. */
export class Cp0 {
  /** By `8 * number + select`. */
  readonly table = new Map<number, Cp0Register>();
  readonly index;
  readonly entryLo0;
  readonly entryLo1;
  readonly context;
  readonly userLocal;
  readonly pageMask;
  readonly wired;
  readonly hwrEna;
  readonly badVAddr;
  readonly entryHi;
  readonly compare;
  readonly status;
  readonly cause;
  readonly epc;
  readonly eBase;
  readonly xContext;
  readonly errorEpc;
  readonly statusWritable: number;
  private readonly powerOn = new Map<Register, number>();
  private readonly classic: boolean;
  private readonly wide: boolean;

  constructor(
    private readonly cpu: MipsCpu,
    cpuNumber: number,
  ) {
    const { engine, spec } = cpu;
    const classic = has(spec, Isa.R3000);
    const wide = has(spec, Isa.III);
    this.classic = classic;
    this.wide = wide;
    const native = wide ? Type.I64 : Type.I32;
    type Options = Partial<Omit<Cp0Register, "storage">> & { needs?: number; select?: number; initial?: number };
    const define = <T extends IntegerType>(
      number: number,
      name: string,
      type: T,
      options: Options = {},
    ): Register<T> => {
      const { needs = Isa.I, select = 0, initial = 0, writable = 0n, read, written } = options;
      const storage = engine.register(`cp0.${number}.${select}`, type);
      this.powerOn.set(storage, initial);
      if (has(spec, needs)) this.table.set(8 * number + select, { name, storage, writable, read, written });
      return storage;
    };
    const later = Isa.R4000;
    const mips32 = Isa.R4000 | Isa.Mips32;
    const r2 = Isa.Release2;
    const entryLo = classic ? 0xffff_ff00n : 0x3fff_ffffn;
    const { I32 } = Type;
    this.statusWritable = classic ? 0xf243_ff3f : (wide ? 0x36d8_ffff : 0x3658_ff1f) & (spec.fpuId ? -1 : ~Status.CU1);

    this.index = define(0, "Index", I32, { writable: classic ? 0x3f00n : 0x3fn });
    define(1, "Random", I32, { read: () => cpu.mmu.tlb.random() });
    this.entryLo0 = define(2, "EntryLo0", I32, { writable: entryLo });
    this.entryLo1 = define(3, "EntryLo1", I32, { needs: later, writable: entryLo });
    this.context = define(4, "Context", native, { writable: classic ? ALL << 21n : ALL << 23n });
    this.userLocal = define(4, "UserLocal", native, { needs: r2, select: 2, writable: ALL });
    this.pageMask = define(5, "PageMask", I32, { needs: later, writable: 0x1fff_e000n });
    this.wired = define(6, "Wired", I32, {
      needs: later,
      writable: 0x3fn,
      written: () => cpu.mmu.tlb.wiredChanged?.(),
    });
    this.hwrEna = define(7, "HWREna", I32, { needs: r2, writable: 0x2000_000fn });
    this.badVAddr = define(8, "BadVAddr", native);
    const count = define(9, "Count", I32, {
      needs: later,
      writable: ALL,
      read: () => cpu.counter.read(),
      written: (): void => cpu.counter.write(count.low),
    });
    this.entryHi = define(10, "EntryHi", native, {
      writable: classic ? 0xffff_ffc0n : 0xc000_00ff_ffff_e0ffn,
      written: (old) => cpu.mmu.entryHiChanged(old),
    });
    this.compare = define(11, "Compare", I32, {
      needs: later,
      writable: ALL,
      written: () => cpu.counter.compareWritten(),
    });
    this.status = define(12, "Status", I32, {
      writable: BigInt(this.statusWritable),
      initial: classic ? Status.BEV : Status.BEV | Status.ERL,
      written: (old) => this.statusChanged(old),
    });
    // IPTI = 7: the timer is on the highest line.
    define(12, "IntCtl", I32, { needs: r2, select: 1, initial: 7 << 29 });
    this.cause = define(13, "Cause", I32, {
      writable: BigInt(Cause.SoftwareIP | (has(spec, mips32) ? Cause.IV : 0) | (has(spec, r2) ? Cause.DC : 0)),
      written: (old) => {
        if ((old ^ this.cause.low) & Cause.DC) cpu.counter.setRunning(!(this.cause.low & Cause.DC));
        cpu.exceptions.checkInterrupts();
      },
    });
    this.epc = define(14, "EPC", native, { writable: ALL });
    define(15, "PRId", I32, { initial: spec.id });
    this.eBase = define(15, "EBase", I32, {
      needs: r2,
      select: 1,
      writable: 0x3fff_f000n,
      initial: 0x8000_0000 | cpuNumber,
    });
    for (const [select, initial] of configuration(spec, cpu.bigEndian).entries()) {
      define(16, `Config${select || ""}`, I32, { needs: later, select, initial, writable: select === 0 ? 7n : 0n });
    }
    define(17, "LLAddr", I32, { needs: later, read: () => cpu.core.linkAddress.low >>> 4 });
    this.xContext = define(20, "XContext", native, { needs: Isa.III, writable: ALL << 33n });
    define(26, "ErrCtl", I32, { needs: later, writable: 0xffn });
    define(28, "TagLo", I32, { needs: later, writable: ALL });
    define(29, "TagHi", I32, { needs: later, writable: ALL });
    this.errorEpc = define(30, "ErrorEPC", native, { needs: later, writable: ALL });
    define(31, "DESAVE", native, { needs: mips32, writable: ALL });
  }

  reset(): void {
    for (const [register, value] of this.powerOn) setWord(register, value);
    this.updateMode();
  }

  /** As `dmfc0` does. */
  read({ storage, read }: Cp0Register): bigint {
    return read || storage.type === Type.I32 ? BigInt((read?.() ?? storage.low) >>> 0) : storage.big;
  }

  /** As `dmtc0` does. */
  write({ storage, writable, written }: Cp0Register, value: bigint): void {
    const old = storage.low;
    storage.big = (storage.big & ~writable) | (value & writable);
    written?.(old);
  }

  setStatus(value: number): void {
    const old = this.status.low;
    this.status.low = merge(old, value, this.statusWritable);
    this.statusChanged(old);
  }

  /** Makes the engine's mode agree with Status. */
  updateMode(): void {
    const { engine, mmu } = this.cpu;
    const mode = this.modeFor(this.status.low);
    mmu.enterSpace(mode & SPACE_MASK);
    engine.mode = mode | (engine.mode & Mode.DelaySlot);
  }

  private statusChanged(old: number): void {
    if ((old ^ this.status.low) & (Status.KX | Status.SX | Status.UX) && this.wide) this.cpu.engine.tlb.flush();
    this.updateMode();
    this.cpu.exceptions.checkInterrupts();
  }

  private modeFor(status: number): number {
    const unprivileged = status & Status.CU0 ? 0 : Mode.Unprivileged;
    if (this.classic) {
      return (status & Status3000.KUc ? Space.User | unprivileged : 0) | (status & Status3000.IsC ? Mode.Isolated : 0);
    }
    if (status & Status.ERL) return Space.Error;
    const level = (status & Status.KSU) >> 3;
    if (status & Status.EXL || level === 0) return Space.Kernel;
    const space = level === 1 ? Space.Supervisor : Space.User;
    if (!this.wide || status & (space === Space.User ? Status.UX : Status.SX)) return space | unprivileged;
    return space | unprivileged | Mode.NarrowAddresses | (status & Status.PX ? 0 : Mode.NoDoublewords);
  }
}

/** The Config registers. Both caches are 16 KiB with 32-byte lines, and on MIPS32 have four ways, so never alias. */
function configuration(spec: MipsModel, bigEndian: boolean): number[] {
  const more = 1 << 31;
  const common = (bigEndian ? 1 << 15 : 0) | 2;
  if (!(spec.id >> 16)) {
    const noSecondaryCache = 1 << 17;
    return [common | noSecondaryCache | (2 << 9) | (2 << 6) | (1 << 5) | (1 << 4)];
  }
  const release2 = has(spec, Isa.Release2);
  const standardTlb = 1 << 7;
  const config = more | common | (has(spec, Isa.III) ? 2 << 13 : 0) | (release2 ? 1 << 10 : 0) | standardTlb;
  const cache = (1 << 6) | (4 << 3) | 3;
  const config1 = ((spec.tlbEntries - 1) << 25) | (cache << 16) | (cache << 7) | (spec.fpuId ? 1 : 0);
  const userLocal = 1 << 13;
  return release2 ? [config, more | config1, more, userLocal] : [config, config1];
}
