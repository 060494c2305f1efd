/** One run of an assembled program. It stands in for the kernel that there is not. */
import { alignUp, hex, MiB } from "../../core/bits.ts";
import { PAGE_BITS, PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import { Exception, Mode, Status } from "../../cpus/mips/bits.ts";
import type { Supervisor } from "../../cpus/mips/cpu.ts";
import { setWord } from "../../cpus/mips/registers.ts";
import { Access, type Translation } from "../../dyntrans/index.ts";
import { type BadAccess, crashReport, describeAccess, explainAddress } from "../crash.ts";
import type { Idle, Locator } from "../interface.ts";
import { OutOfMemory } from "../out-of-memory.ts";
import { Fault, MemoryFull } from "./address-space.ts";
import { BadCall } from "./bad-call.ts";
import { NoInputYet } from "./console-input.ts";
import { Address, type Image, isText } from "./image.ts";
import { locatorOf } from "./locator.ts";
import { BreakCode } from "./pseudo.ts";
import { Gpr, Services, type Surroundings } from "./services.ts";

/** As Linux numbers them on most architectures. */
enum Signal {
  Illegal = 4,
  Trap = 5,
  Bus = 7,
  Arithmetic = 8,
  Segment = 11,
  BadCall = 31,
}

/** Where `main` returns to. There is no code: to come here is to exit. */
const EXIT = Address.Text - PAGE_SIZE;
const SLICE = 500_000;

export class Simulation implements Supervisor {
  private readonly services: Services;
  readonly locate: Locator;
  private readonly hasHandler: boolean;
  private waitsForInput = false;
  private wakesAt: number | undefined;
  /** Those that the CPU counted, though there was none to run. */
  private phantomInstructions = 0;

  constructor(
    private readonly host: Surroundings,
    private readonly image: Image,
  ) {
    this.services = new Services(host, Math.max(host.dialect.heap, alignUp(image.dataEnd, 8)));
    this.locate = locatorOf(image);
    this.hasHandler = image.lines.has(Address.Handler);
  }

  begin(entry: number): void {
    this.guarded(() => this.start(entry));
  }

  /** See `Program.step`. */
  step(): Idle | undefined {
    const { run, cpu } = this.host;
    if (this.waitsForInput) {
      this.waitsForInput = false;
      this.systemCall();
    } else if (this.wakesAt !== undefined) {
      const milliseconds = this.wakesAt - run.clock();
      if (milliseconds > 0) return { milliseconds, forInput: false };
      this.wakesAt = undefined;
    } else {
      const ran = cpu.run(run.budget(SLICE));
      run.spent(ran - this.phantomInstructions);
      if (ran === 0 && !run.isHeld) run.endAtLimit("deadlock", "it waits for an interrupt that cannot come");
      if (this.services.sleep > 0) this.wakesAt = run.clock() + this.services.sleep;
      this.services.sleep = 0;
    }
    return this.waitsForInput && !run.ending ? { milliseconds: Infinity, forInput: true } : undefined;
  }

  translate(translation: Translation): boolean {
    const { cpu, memory } = this.host;
    const address = translation.low >>> 0;
    try {
      translation.physical = memory.locate(address, translation.access);
      translation.writable = !isText(address);
      return true;
    } catch (thrown) {
      cpu.engine.leave();
      if (thrown instanceof Fault) this.badAddress(thrown.attempt);
      else this.explain(thrown);
      if (this.host.run.ending) cpu.stop();
      return false;
    }
  }

  exception(code: Exception): boolean {
    const { cpu, run } = this.host;
    if (code === Exception.Syscall) this.systemCall();
    else if (code === Exception.ReservedInstruction && !this.image.lines.has(this.pc)) this.noInstruction();
    else if (this.hasHandler) return false;
    else this.crash(...this.causeOf(code));
    if (run.ending || this.waitsForInput || this.services.sleep > 0) cpu.stop();
    return true;
  }

  private get pc(): number {
    return this.host.cpu.engine.pc.low >>> 0;
  }

  /** The stack holds argc and argv, and the arguments are in $a0 and $a1 too. */
  private start(entry: number): void {
    const { cpu, memory, run, dialect } = this.host;
    const { path, args = [] } = run.request;
    const texts = (dialect.name === "spim" ? [path, ...args] : args).map((text) => Buffer.from(`${text}\0`));
    let top: number = Address.StackPointer;
    const pointers = texts.map((text) => {
      top -= alignUp(text.length, 4);
      memory.write(top, text);
      return top;
    });
    const { gpr } = cpu.core;
    if (texts.length > 0) {
      const words = Int32Array.of(texts.length, ...pointers, 0, 0);
      top = (top - words.byteLength) & -8;
      memory.write(top, new Uint8Array(words.buffer));
      gpr[Gpr.A0].low = texts.length;
      gpr[Gpr.A1].low = top + 4;
      gpr[Gpr.A2].low = top + words.byteLength - 4;
    }
    gpr[Gpr.Sp].low = top;
    gpr[Gpr.Gp].low = Address.GlobalPointer;
    gpr[Gpr.Ra].low = EXIT;
    cpu.cp0.setStatus(Status.CU0 | Status.CU1);
    cpu.pc = BigInt(entry);
  }

  private systemCall(): void {
    const { engine } = this.host.cpu;
    this.guarded(() => {
      if (engine.mode & Mode.DelaySlot) throw new BadCall("a system call in a delay slot");
      this.services.call();
      engine.pc.low += 4;
    });
  }

  private guarded(action: () => void): void {
    try {
      action();
    } catch (thrown) {
      this.explain(thrown);
    }
  }

  private explain(thrown: unknown): void {
    const { run, memoryBytes } = this.host;
    if (thrown instanceof NoInputYet) this.waitsForInput = true;
    else if (thrown instanceof Fault) this.crash(Signal.Segment, explainAddress(thrown.attempt));
    else if (thrown instanceof BadCall) this.crash(Signal.BadCall, thrown.cause);
    else if (thrown instanceof MemoryFull || thrown instanceof OutOfMemory) {
      run.endAtLimit("memory", `the memory limit of ${memoryBytes / MiB} MiB was reached`);
    } else throw thrown;
  }

  private badAddress(attempt: BadAccess): void {
    const { cpu } = this.host;
    const { address, access } = attempt;
    if (access === Access.Fetch && (address === EXIT || this.image.lines.has(address - 4))) {
      this.noInstruction();
    } else if (this.hasHandler) {
      setWord(cpu.cp0.badVAddr, address | 0);
      const marsCode = access === Access.Write ? Exception.AddressStore : Exception.AddressLoad;
      const spimCode = access === Access.Fetch ? Exception.BusFetch : Exception.BusData;
      cpu.exceptions.raise(this.host.dialect.name === "mars" ? marsCode : spimCode);
    } else {
      this.crash(Signal.Segment, explainAddress(attempt));
    }
  }

  /** Under MARS, a program may end by running past its last instruction. */
  private noInstruction(): void {
    const { run, dialect } = this.host;
    const last = this.image.lines.has(this.pc - 4);
    this.phantomInstructions = 1;
    if (this.pc === EXIT || (last && dialect.name === "mars")) run.end({ kind: "exit", code: 0 });
    else if (last) this.crash(Signal.Illegal, "it ran past its last instruction, with no exit or return", this.pc - 4);
    else this.crash(Signal.Illegal, `bad pointer: jumping to address ${hex(this.pc)}, where there is no instruction`);
  }

  /** From the image, since the page may never have been in RAM. */
  private codeAt(address: number): Uint8Array | undefined {
    const { lines, pages } = this.image;
    return lines.has(address) ? pages.get(address >>> PAGE_BITS)?.subarray(address & PAGE_MASK) : undefined;
  }

  private disassemble(address: number): string {
    const code = this.codeAt(address);
    return code ? this.host.cpu.disassemble(code, BigInt(address)).text : "";
  }

  private causeOf(code: Exception): [Signal, string] {
    const address = this.host.cpu.cp0.badVAddr.low >>> 0;
    const text = this.disassemble(this.pc);
    if (code === Exception.Overflow || text === `break ${hex(BreakCode.Overflow)}`) {
      return [Signal.Arithmetic, "integer overflow"];
    }
    if (text === `break ${hex(BreakCode.DivisionByZero)}`) return [Signal.Arithmetic, "division by zero"];
    switch (code) {
      case Exception.AddressLoad:
      case Exception.AddressStore: {
        const access =
          code === Exception.AddressStore ? Access.Write : address === this.pc ? Access.Fetch : Access.Read;
        return [Signal.Bus, `misaligned access: ${describeAccess(address, access)}`];
      }
      case Exception.FloatingPoint:
        return [Signal.Arithmetic, "floating-point exception"];
      case Exception.Breakpoint:
      case Exception.Trap:
        return [Signal.Trap, `trap: ${text}`];
      default:
        return [Signal.Illegal, `illegal instruction: ${text}`];
    }
  }

  /** Assembly has no unwinding tables. A caller is any word in $ra or on the stack that points just after a call. */
  private callers(): bigint[] {
    const { cpu, memory } = this.host;
    const { gpr } = cpu.core;
    const callLength = cpu.delaySlots ? 8 : 4;
    const calls = new Map<number, bigint>();
    for (const address of this.image.calls) calls.set(address + callLength, BigInt(address));
    const found: bigint[] = [];
    for (const word of memory.stackWords(gpr[Gpr.Sp].low >>> 0)) {
      const call = calls.get(word);
      if (call !== undefined) found.push(call);
    }
    const latest = calls.get(gpr[Gpr.Ra].low >>> 0);
    const isOver = latest === undefined || this.locate(latest)?.name === this.locate(cpu.pc)?.name;
    return isOver || latest === found[0] ? found : [latest, ...found];
  }

  private crash(signal: Signal, cause: string, pc = this.pc): void {
    const { cpu, run } = this.host;
    cpu.pc = BigInt(pc);
    const code = this.codeAt(pc);
    const report = crashReport({ cause, cpu, code, callers: this.callers(), locate: this.locate });
    run.end({ kind: "signal", signal, reason: cause, report });
  }
}
