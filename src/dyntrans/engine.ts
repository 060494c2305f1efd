import { hex, joinWords } from "../core/bits.ts";
import type { CpuContext } from "../core/cpu.ts";
import { PAGE_MASK } from "../core/memory.ts";
import type { Block } from "./block.ts";
import { TranslationCache } from "./cache.ts";
import { Access, type Guest, LEFT, Readiness, SPACE_MASK } from "./guest.ts";
import { buildInterpreter } from "./interpreter/interpreter.ts";
import { Helper, type HelperBody, type HelperOptions, type HelperType } from "./ir/helper.ts";
import { AccessFlag, Field, Header, Kind, OP_SIZE } from "./ir/micro-op.ts";
import { ENTER, HALT, OPERATIONS } from "./ir/operations.ts";
import type { Register } from "./ir/register.ts";
import type { IntegerType } from "./ir/value.ts";
import { Compiler, MAX_REGIONS } from "./jit/compiler.ts";
import { Layout, SLOT_SIZE } from "./layout.ts";
import { type Probed, Probes } from "./probes.ts";
import { SoftTlb } from "./soft-tlb.ts";
import { newStatistics, WASM_EVENTS } from "./statistics.ts";
import { Translator } from "./translator.ts";
import { DEVICE, FAULT, VirtualMemory } from "./virtual-memory.ts";
import { Type } from "./wasm/opcodes.ts";

/** Runs one CPU's code, on both tiers, for exact numbers of instructions. */
export class Engine<A extends IntegerType = IntegerType> {
  /** The next instruction's address. Inside a helper it means nothing until `leave` is called. */
  readonly pc: Register<A>;
  readonly tlb: SoftTlb;
  readonly memory: VirtualMemory;
  readonly probes: Probes;
  /** Of host memory, where tables are. */
  readonly view: DataView;

  /** See `Cpu.engine`. */
  mayEndEarly = false;

  private readonly counts = newStatistics();
  private readonly layout: Layout;
  private readonly cache: TranslationCache;
  private readonly translator: Translator;
  private readonly compiler: Compiler;
  private readonly interpret: (op: number) => number;
  private readonly helpers: Helper[] = [];

  /** What `instructions` will be when the budget is spent. */
  private limit = 0;
  private stopped = false;
  /** The micro-op that has called into TypeScript, until its instruction is left; otherwise 0. */
  private op = 0;
  private shortBlock: Block | undefined = undefined;
  /** The last answer of `blockOf`. It lets an instruction finish after its own store has dropped its block. */
  private lastBlock: Block | undefined = undefined;
  /** The `Halt` that `poll` has put in place of the next instruction's first micro-op. */
  private trap: { op: number; opcode: number; block: Block; instruction: number } | undefined = undefined;

  constructor(
    private readonly context: CpuContext,
    addressType: A,
    private readonly guest: Guest,
  ) {
    const { memory, bus } = context;
    const layout = new Layout(memory, addressType);
    this.layout = layout;
    this.pc = layout.pc as Register<A>;
    this.view = memory.view;
    this.tlb = new SoftTlb(memory, () => this.poll());
    const probed: Probed = {
      retranslate: (test) => this.cache.dropWhere((key, bytes) => test(key & PAGE_MASK, bytes)),
      flushTlb: () => this.tlb.flush(),
      stopBefore: () => {
        this.op = 0;
        this.stop();
      },
    };
    this.probes = new Probes(probed, () => this.programCounter);
    this.probes.helper = this.helper([], () => this.probes.reached());
    this.memory = new VirtualMemory(layout, bus, this.tlb, guest, this.probes, this.counts);
    this.cache = new TranslationCache(layout, context.cacheBytes, this.counts, () => this.poll());
    this.translator = new Translator(layout, this.tlb, this.cache, guest, this.probes, (offset) =>
      this.locateCode(offset),
    );

    const addresses = layout.addresses(this.tlb, context.windows ?? false);
    const interpreter = buildInterpreter(memory, addresses, context.engine === "jit" ? MAX_REGIONS : 0, {
      findBlock: () => this.findBlock(),
      access: (op, low, high) => this.access(op, low, high),
      call: (op) => this.call(op),
      hot: (block, op) => this.compiler.hot(block, op),
    });
    this.interpret = interpreter.run;
    this.compiler = new Compiler(layout, addresses, this.cache, interpreter, this.counts, context);
    memory.observers.push(this.tlb);
    bus.onChange(() => this.tlb.flush());
  }

  // Declaring a CPU

  /** Snapshots store a register under its name. */
  register<T extends Type>(name: string, type: T): Register<T> {
    return this.layout.register(name, type);
  }

  /** Their names end in 0, 1 and so on. */
  registers<T extends Type>(name: string, type: T, count: number): Register<T>[] {
    return Array.from({ length: count }, (_, index) => this.register(name + index, type));
  }

  /** The host address of state that code indexes at run time, with `peek` and `poke`. */
  table(name: string, bytes: number): number {
    return this.layout.table(name, bytes);
  }

  /** The program counter, the mode, and all registers and tables made so far: one field for `defineState`. */
  get state(): Record<string, Uint8Array> {
    return { ...this.layout.state };
  }

  /** The same as one run of bytes, for switching between threads. Its layout is not for storing. */
  stateBytes(): Uint8Array {
    return this.layout.stateBytes();
  }

  helper<const P extends readonly HelperType[], R extends HelperType | undefined = undefined>(
    params: P,
    body: HelperBody<P, R>,
    options: HelperOptions<R> = {},
  ): Helper<P, R> {
    const { helperInputs, helperOutput } = this.layout;
    const helper = new Helper(this.helpers.length, params, options, body, helperInputs, helperOutput);
    this.helpers.push(helper as unknown as Helper);
    return helper;
  }

  // Running

  /** Inside a helper, the bits that the decoder changes from one instruction to the next are right after `leave`. */
  get mode(): number {
    return this.layout.mode.low;
  }

  set mode(mode: number) {
    if (mode === this.layout.mode.low) return;
    this.layout.mode.low = mode;
    this.poll();
  }

  /** Inside a helper, this does not yet count the current instruction. */
  get instructions(): number {
    return this.limit - this.layout.budget.low + (this.op === 0 ? 0 : this.view.getUint8(this.op + Field.Instruction));
  }

  set instructions(count: number) {
    this.limit += count - this.instructions;
  }

  /** The address of the current instruction or, between instructions, of the next. Unsigned. */
  get programCounter(): bigint {
    const instruction = this.op === 0 ? 0 : this.view.getUint8(this.op + Field.Instruction);
    const offset = instruction === 0 ? 0 : this.view.getInt32(this.blockOf(this.op).starts + 8 * instruction, true);
    return BigInt.asUintN(this.pc.type === Type.I64 ? 64 : 32, this.pc.big + BigInt(offset));
  }

  get statistics(): Readonly<Record<string, number>> {
    const read = (index: number): number =>
      Number(this.view.getBigUint64(this.layout.counters + SLOT_SIZE * index, true));
    const counts = Object.entries(this.counts).map(([name, value]) => [name, Math.round(value)]);
    return Object.fromEntries([...WASM_EVENTS.map((name, index) => [name, read(index)]), ...counts]);
  }

  /** See `Cpu.run`. */
  run(instructions: number): number {
    const { budget } = this.layout;
    const start = this.instructions;
    this.stopped = false;
    for (let done = 0; done < instructions && !this.stopped; done = this.instructions - start) {
      const readiness = this.guest.poll();
      if (readiness === Readiness.Idle || this.stopped) break;
      if (readiness !== Readiness.Run) this.counts.countdowns++;
      this.setBudget(Math.min(instructions - done, readiness));
      let op = this.interpret(this.layout.dispatchOp);
      if (budget.low > 0 && op !== 0 && this.opcodeAt(op) === ENTER.opcode) {
        if (this.mayEndEarly && this.instructions > start && readiness === Readiness.Run) break;
        this.lastBlock = undefined;
        this.shortBlock = this.translator.shorten(this.cache.at(op) as Block, budget.low);
        op = this.interpret(this.shortBlock.address);
      }
      if (this.trap) this.removeTrap(op);
    }
    this.compiler.update(this.instructions - start);
    return this.instructions - start;
  }

  /** See `Cpu.engine`. */
  takeInterrupt(): void {
    this.guest.poll();
  }

  /** Makes `run` return after the current instruction. */
  stop(): void {
    this.stopped = true;
    this.poll();
  }

  /** Has the guest polled for interrupts, and its code looked up afresh, after the current instruction. */
  poll(): void {
    this.setBudget(0);
    if (this.op === 0 || this.trap) return;
    const block = this.blockOf(this.op);
    const instruction = this.view.getUint8(this.op + Field.Instruction) + 1;
    let op = this.op;
    while (op < block.end && this.view.getUint8(op + Field.Instruction) < instruction) op += OP_SIZE;
    if (op === block.end) return;
    this.trap = { op, opcode: this.opcodeAt(op), block, instruction };
    this.view.setUint16(op, HALT.opcode, true);
  }

  /**
   * Abandons the rest of the current instruction, which still counts as executed, and sets `pc` and `mode` to what
   * they were at its start. The caller then sets where to go on. Between instructions, it does nothing.
   */
  leave(): void {
    if (this.op === 0) return;
    const instruction = this.view.getUint8(this.op + Field.Instruction);
    this.moveTo(this.blockOf(this.op), instruction);
    this.layout.budget.low--;
    this.op = 0;
    this.counts.exceptions++;
  }

  private setBudget(instructions: number): void {
    this.limit += instructions - this.layout.budget.low;
    this.layout.budget.low = instructions;
  }

  private removeTrap(haltedAt: number): void {
    const { op, opcode, block, instruction } = this.trap as NonNullable<Engine["trap"]>;
    this.view.setUint16(op, opcode, true);
    this.trap = undefined;
    if (haltedAt === op) this.moveTo(block, instruction);
  }

  /** Brings the program counter, the mode and the budget from the start of a block to one of its instructions. */
  private moveTo(block: Block, instruction: number): void {
    const { pc, mode, budget } = this.layout;
    const offset = this.view.getInt32(block.starts + 8 * instruction, true);
    pc.high = this.memory.highAfter(pc.low, pc.high, offset);
    pc.low += offset;
    mode.low ^= block.mode ^ this.view.getInt32(block.starts + 8 * instruction + 4, true);
    budget.low -= instruction;
  }

  private opcodeAt(op: number): number {
    return this.view.getUint16(op, true);
  }

  private blockOf(op: number): Block {
    const known = this.lastBlock;
    if (known && op > known.address && op < known.end) return known;
    let address = op;
    while (this.opcodeAt(address) !== ENTER.opcode) address -= OP_SIZE;
    this.lastBlock = this.cache.at(address) ?? (this.shortBlock as Block);
    return this.lastBlock;
  }

  // The interpreter's `Runtime`

  private findBlock(): number {
    const { budget, mode } = this.layout;
    if (budget.low <= 0 || (this.probes.guardsFetch && this.probes.stopsAtBreakpoint())) return 0;
    try {
      const key = this.resolveCode(0);
      if (key !== FAULT) return this.cache.find(key, mode.low) || this.translate(key);
    } catch (thrown) {
      if (thrown !== LEFT) throw thrown;
    }
    // A fetch that faults counts as an instruction, so that a storm of them still ends the slice.
    budget.low--;
    return 0;
  }

  private translate(key: number): number {
    this.lastBlock = undefined;
    const start = performance.now();
    const block = this.translator.translate(key, this.mode, this.compiler.initialHeat);
    this.counts.translatingMs += performance.now() - start;
    this.counts.blocksTranslated++;
    this.counts.instructionsTranslated += this.view.getUint8(block + Header.Length);
    return block;
  }

  private resolveCode(offset: number): number {
    const { pc, addressType } = this.layout;
    const low = (pc.low + offset) | 0;
    const high = addressType === Type.I64 ? this.memory.highAfter(pc.low, pc.high, offset) : 0;
    const host = this.memory.resolve(low, high, Access.Fetch, this.mode & SPACE_MASK);
    if (host !== DEVICE) return host;
    const physical = hex(this.memory.translation.physical);
    this.context.power.crash(`there is no memory at ${physical} to run code from (pc = ${hex(joinWords(low, high))})`);
    return FAULT;
  }

  private locateCode(offset: number): number {
    const host = this.resolveCode(offset);
    if (host === FAULT) throw LEFT;
    return host;
  }

  private access(op: number, low: number, high: number): number {
    const { view, memory } = this;
    const { kind, width } = OPERATIONS[this.opcodeAt(op)];
    const flags = view.getUint8(op + Field.Flags);
    const space = this.tlb.spaceOf(view.getInt32(op + Field.C, true));
    const access = flags & AccessFlag.Modify ? Access.Write : Access.Read;
    let host = FAULT;
    this.op = op;
    try {
      if (flags & AccessFlag.Aligned && low & (width.size - 1)) {
        this.guest.misaligned(memory.ask(low, high, access, space));
      } else if (kind === Kind.Load) {
        host = memory.load(low, high, width.size, space, access);
      } else {
        host = memory.store(low, high, width.size, space, view.getInt32(op + Field.D, true));
      }
    } catch (thrown) {
      if (thrown !== LEFT) throw thrown;
    }
    const left = this.op === 0;
    this.op = 0;
    return left ? 0 : host;
  }

  private call(op: number): number {
    const first = this.view.getInt32(op + Field.A, true);
    this.counts.helperCalls++;
    this.op = op;
    try {
      if (OPERATIONS[this.opcodeAt(op)].kind === Kind.Helper) this.helpers[first].invoke();
      else this.checkPage(this.blockOf(op), first);
    } catch (thrown) {
      if (thrown !== LEFT) throw thrown;
    }
    const left = this.op === 0;
    this.op = 0;
    if (left) return this.layout.haltOp;
    return this.layout.budget.low > 0 ? 0 : op + OP_SIZE;
  }

  /** If the second page of an instruction has moved, the instruction is translated again before it runs. */
  private checkPage(block: Block, offset: number): void {
    if (this.locateCode(offset) === block.secondPage) return;
    this.op = 0;
    this.cache.drop(block.address);
  }
}
