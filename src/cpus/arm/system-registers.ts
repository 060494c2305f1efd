/** What MRC, MCR, MRRC and MCRR reach in coprocessors 14 and 15 (B3.17). */
import { highWord, lowWord } from "../../core/bits.ts";
import { PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import { Access, type Helper, type I32, JumpKind, type Register, Translation, Type } from "../../dyntrans/index.ts";
import { Ttbcr } from "./cp15.ts";
import type { ArmCpu } from "./cpu.ts";
import type { Decoder } from "./decoder.ts";
import { Exception } from "./exceptions.ts";
import { Sleep } from "./helpers.ts";
import { LongFault } from "./mmu.ts";
import { Feature } from "./models.ts";
import { Mode, Psr } from "./psr.ts";

/** How to translate accesses to one register or operation. An access that has no function here is undefined. */
export interface SystemRegister {
  /** What user mode may do. A register that decides this as it runs says "write". */
  readonly user?: "read" | "write";
  /** `word` is 1 for the upper half of a 64-bit register, which is read after the lower. */
  read?(cpu: Decoder, word: number): I32;
  write?(cpu: Decoder, value: I32, high: I32): void;
}

/** A register that belongs to something outside the CPU, such as the generic timer. */
export interface ExternalRegister {
  allowsUser(write: boolean): boolean;
  /** A number is faster, where 53 bits are enough. */
  read(): number | bigint;
  write?(low: number, high: number): void;
}

const IGNORED: SystemRegister = { write: () => {} };
const ZERO: SystemRegister = { ...IGNORED, read: (cpu) => cpu.constant(0) };
const ID_NAMES = ["c1", "c2"].flatMap((crm) => [0, 1, 2, 3, 4, 5, 6, 7].map((opc2) => `0 c0 ${crm} ${opc2}`));
const MPIDR_MULTIPROCESSOR = 1 << 31;
const PAR_FAULT = 1;
const PAR_LONG = 1 << 11;
const CPACR_FPU = 0xf << 20;
const CPACR_ASEDIS = 1 << 31;

function constant(value: number): SystemRegister {
  return { read: (cpu) => cpu.constant(value) };
}

/** Registers go by their operands in MRC, such as "0 c1 c0 0", or in MRRC, such as "0 c2". */
export class SystemRegisters {
  private readonly table = new Map<string, SystemRegister>();
  private readonly externalHigh: Register<Type.I32>;

  constructor(private readonly cpu: ArmCpu) {
    this.externalHigh = cpu.engine.register("externalHigh", Type.I32);
    this.defineIdentification();
    this.defineControl();
    this.defineTranslation();
    this.defineMaintenance();
  }

  find(name: string): SystemRegister | undefined {
    const { cpu } = this;
    const known = this.table.get(name);
    const [opc1, crn, crm] = name.split(" ");
    if (known || crm === undefined) return known;
    // Caches and write buffers are not modelled, so there is nothing to maintain.
    if (crn === "c7" && opc1 === "0") return IGNORED;
    if (crn === "c0" && opc1 === "0") return constant(crm === "c0" ? cpu.description.midr : 0);
    if (!["c9", "c10", "c11", "c15"].includes(crn)) return undefined;
    cpu.context.log.unsupported(`CP15 register ${name}`);
    return ZERO;
  }

  attach(name: string, external: ExternalRegister): void {
    const { cpu, externalHigh } = this;
    const { engine } = cpu;
    const refused = (write: boolean): boolean => {
      if (engine.mode & Mode.Privileged || external.allowsUser(write)) return false;
      cpu.raise(Exception.Undefined);
      return true;
    };
    const readLow = (): number => {
      const value = refused(false) ? 0 : external.read();
      externalHigh.low = typeof value === "number" ? Math.floor(value / 2 ** 32) : highWord(value);
      return typeof value === "number" ? value : lowWord(value);
    };
    const read = engine.helper([], readLow, { result: Type.I32 });
    const write = engine.helper([Type.I32, Type.I32], (low, high) => refused(true) || external.write?.(low, high));
    this.table.set(name, {
      user: "write",
      read: ({ ir }, word) => (word === 0 ? ir.call(read) : ir.get(externalHigh)),
      write: external.write && (({ ir }, low, high) => ir.call(write, low, high)),
    });
  }

  private defineIdentification(): void {
    const { cpu, table } = this;
    const { ctr, ids = [], caches } = cpu.description;
    table.set("0 c0 c0 1", constant(ctr));
    for (const [index, value] of ids.entries()) table.set(ID_NAMES[index], constant(value));
    if (cpu.features & Feature.V5) for (const name of ["0 c0 c0 2", "0 c0 c0 3"]) table.set(name, constant(0));
    if (!caches) return;
    const multiprocessor = cpu.features & Feature.Multiprocessing ? MPIDR_MULTIPROCESSOR : 0;
    const csselr = cpu.engine.register("csselr", Type.I32);
    table.set("0 c0 c0 5", constant(multiprocessor | cpu.context.index));
    table.set("1 c0 c0 0", {
      read: (decoder) => {
        const level = decoder.ir.get(csselr);
        return caches.ccsidr.reduce((rest, size, index) => level.eq(index).select(size, rest), decoder.constant(0));
      },
    });
    table.set("1 c0 c0 1", constant(caches.clidr));
    table.set("1 c0 c0 7", constant(0));
    table.set("2 c0 c0 0", this.stored(csselr, 0xf));
    table.set("1 c9 c0 2", { ...IGNORED, read: (decoder) => decoder.constant(((cpu.cluster.length - 1) & 3) << 24) });
  }

  private defineControl(): void {
    const { cpu, table } = this;
    const { cp15, features } = cpu;
    const setSctlr = (value: number): unknown => cp15.setSctlr(value) && cpu.mmu.flush();
    table.set("0 c1 c0 0", { ...this.stored(cp15.sctlr), ...this.action(setSctlr) });
    table.set("0 c5 c0 0", this.stored(cp15.dfsr));
    table.set("0 c5 c0 1", this.stored(cp15.ifsr));
    table.set("0 c6 c0 0", this.stored(cp15.dfar));
    if (!(features & Feature.V6)) return;
    table.set("0 c1 c0 1", this.plain("actlr"));
    table.set("0 c1 c0 2", this.stored(cp15.cpacr, CPACR_FPU | (features & Feature.Lpae ? CPACR_ASEDIS : 0)));
    table.set("0 c6 c0 2", this.stored(cp15.ifar));
    for (const name of ["0 c5 c1 0", "0 c5 c1 1", "0 c6 c0 1", "0 c10 c3 0", "0 c10 c3 1"]) table.set(name, ZERO);
    table.set("0 c10 c2 0", this.plain("prrr"));
    table.set("0 c10 c2 1", this.plain("nmrr"));
    table.set("0 c13 c0 4", this.plain("tpidrprw"));
    table.set("0 c12 c0 0", this.stored(cp15.vbar, ~0x1f));
    table.set("0 c12 c1 0", { read: ({ ir }) => ir.get(cpu.regs.raised) });
    table.set("0 c13 c0 2", { ...this.plain("tpidrurw"), user: "write" });
    table.set("0 c13 c0 3", { ...this.stored(cp15.threadPointer), user: "read" });
    table.set("0 c9 c14 0", { ...ZERO, user: "read" });
  }

  private defineTranslation(): void {
    const { cpu, table } = this;
    const { cp15, engine, features } = cpu;
    const flush = (): void => cpu.mmu.flush();
    const flushLocal = (): void => engine.tlb.flushLocal();
    for (const [index, ttbr] of [cp15.ttbr0, cp15.ttbr1].entries()) {
      const read: SystemRegister["read"] = ({ ir }, word) => (word ? ir.get(ttbr).high() : ir.get(ttbr).low());
      const set = (low: number, high: number): void => {
        if (low === ttbr.low && high === ttbr.high) return;
        ttbr.low = low;
        ttbr.high = high;
        flushLocal();
      };
      table.set(`0 c2 c0 ${index}`, { read, ...this.action((low) => set(low, ttbr.high)) });
      if (features & Feature.Lpae) table.set(`${index} c2`, { read, ...this.action(set) });
    }
    const ttbcrBits = features & Feature.Lpae ? -1 : Ttbcr.N | Ttbcr.PD0 | Ttbcr.PD1;
    if (features & Feature.V6) table.set("0 c2 c0 2", this.watched(cp15.ttbcr, ttbcrBits, flush));
    table.set("0 c13 c0 0", this.watched(cp15.fcseidr, features & Feature.Lpae ? 0 : -1 << 25, flush));
    table.set("0 c13 c0 1", this.watched(engine.register("contextidr", Type.I32), -1, flushLocal));

    const admit = engine.helper([Type.I32], (value) => cp15.admitDomains(value));
    table.set("0 c3 c0 0", {
      ...this.stored(cp15.dacr),
      write: (decoder, value) => this.setDacr(decoder, value, admit),
    });
    if (features & Feature.V6K) this.defineAddressTranslation();
  }

  private setDacr({ ir }: Decoder, value: I32, admit: Helper<readonly [Type.I32], undefined>): void {
    const { dacr, domainSets } = this.cpu.cp15;
    const other = domainSets[ir.mode & Mode.OtherDomains ? 0 : 1];
    ir.if(value.ne(ir.get(dacr)), () => {
      ir.rarely(value.ne(ir.get(other)), () => ir.call(admit, value));
      ir.set(dacr, value);
      ir.mode ^= Mode.OtherDomains;
      ir.jump(4, JumpKind.Plain);
    });
  }

  /** PAR, and the operations that set it (B4.2.4). */
  private defineAddressTranslation(): void {
    const { cpu, table } = this;
    const par = cpu.engine.register("par", Type.I64);
    const read: SystemRegister["read"] = ({ ir }, word) => (word ? ir.get(par).high() : ir.get(par).low());
    const stored: SystemRegister = {
      read,
      write: ({ ir }, low, high) => ir.set(par, low.zeroExtend().or(high.zeroExtend().shl(32))),
    };
    table.set("0 c7 c4 0", stored);
    if (cpu.features & Feature.Lpae) table.set("0 c7", stored);
    for (let opc2 = 0; opc2 < 4; opc2++) {
      const translate = (address: number): void => {
        const question = new Translation();
        question.low = address;
        question.access = opc2 & 1 ? Access.Write : Access.Read;
        question.space = opc2 & 2 ? 0 : Mode.Privileged;
        const fault = cpu.mmu.walk(question);
        const status = fault & (fault & LongFault.Format ? 0x3f : 0xf);
        const format = cpu.mmu.longDescriptors ? PAR_LONG : 0;
        par.low = format | (fault ? (status << 1) | PAR_FAULT : question.physical & ~PAGE_MASK);
        par.high = fault ? 0 : question.physical / 2 ** 32;
      };
      table.set(`0 c7 c8 ${opc2}`, this.action(translate));
    }
  }

  private defineMaintenance(): void {
    const { cpu, table } = this;
    const { features } = cpu;
    const byAddress = (target: ArmCpu, address: number): void => target.mmu.flushAddress(address & -PAGE_SIZE);
    const invalidations = [
      (target: ArmCpu) => target.mmu.flush(),
      byAddress,
      (target: ArmCpu) => target.engine.tlb.flushLocal(),
      byAddress,
    ];
    for (const [opc2, invalidate] of invalidations.entries()) {
      const local = this.action((value) => invalidate(cpu, value));
      for (const crm of ["c5", "c6", "c7"]) table.set(`0 c8 ${crm} ${opc2}`, local);
      const broadcast = (value: number): void => {
        for (const target of cpu.cluster) invalidate(target, value);
      };
      if (features & Feature.Multiprocessing) table.set(`0 c8 c3 ${opc2}`, this.action(broadcast));
    }

    const waitForInterrupt = this.action(() => cpu.sleep(Sleep.UntilInterrupt));
    if (!(features & Feature.V7)) for (const name of ["0 c7 c0 4", "0 c15 c8 2"]) table.set(name, waitForInterrupt);
    if (features & Feature.V6) {
      for (const name of ["0 c7 c5 4", "0 c7 c10 4", "0 c7 c10 5"]) table.set(name, { ...IGNORED, user: "write" });
      // The ARM1176 cleans and invalidates ranges of its caches with MCRR.
      if (!(features & Feature.V7)) for (const crm of ["c5", "c6", "c12", "c14"]) table.set(`0 ${crm}`, IGNORED);
    } else {
      // The ARM926 loops on these until they say that the cache is clean.
      for (const name of ["0 c7 c10 3", "0 c7 c14 3"]) table.set(name, constant(Psr.Z));
    }
  }

  /** A register that holds what was written, and has no effect. */
  private plain(name: string): SystemRegister {
    return this.stored(this.cpu.engine.register(name, Type.I32));
  }

  private stored(register: Register<Type.I32>, mask = -1): SystemRegister {
    return { read: ({ ir }) => ir.get(register), write: ({ ir }, value) => ir.set(register, value.and(mask)) };
  }

  private action(body: (value: number, high: number) => unknown): SystemRegister {
    const helper = this.cpu.engine.helper([Type.I32, Type.I32], body);
    return { write: ({ ir }, value, high) => ir.call(helper, value, high) };
  }

  /** A stored register, with something to do when its value really changes. */
  private watched(register: Register<Type.I32>, mask: number, changed: () => void): SystemRegister {
    const set = (value: number): void => {
      if ((value & mask) === register.low) return;
      register.low = value & mask;
      changed();
    };
    return { ...this.stored(register), ...this.action(set) };
  }
}
