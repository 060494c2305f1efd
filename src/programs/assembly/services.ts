/** The system calls of SPIM and MARS, by the number in $v0. */
import { alignUp, hex, KiB } from "../../core/bits.ts";
import type { MipsCpu } from "../../cpus/mips/cpu.ts";
import { dateNow } from "../host.ts";
import type { Run } from "../run.ts";
import { type AddressSpace, MemoryFull } from "./address-space.ts";
import { BadCall } from "./bad-call.ts";
import { ConsoleInput } from "./console-input.ts";
import type { Dialect } from "./dialects.ts";
import type { Files } from "./files.ts";
import { Address } from "./image.ts";
import { JavaRandom } from "./java-random.ts";
import { LARGEST_READ } from "./readers.ts";
import { DATA_LIMIT } from "./segments.ts";

export enum Gpr {
  V0 = 2,
  A0 = 4,
  A1 = 5,
  A2 = 6,
  Gp = 28,
  Sp = 29,
  Ra = 31,
}

/** Linux's, which SPIM passes on, and the one of MARS. */
enum OpenFlag {
  WriteOnly = 1,
  Access = 3,
  MarsAppend = 8,
  Truncate = 0x200,
  Append = 0x400,
}

const FLOAT_RESULT = 0;
const FLOAT_ARGUMENT = 12;
const LONGEST_PATH = 4 * KiB;
const MOST_GENERATORS = 4096;
const SIGPIPE = 13;
const INSTRUCTIONS_PER_MS = 1_000_000;

export interface Surroundings {
  readonly run: Run;
  readonly cpu: MipsCpu;
  readonly memory: AddressSpace;
  readonly files: Files;
  readonly dialect: Dialect;
  readonly memoryBytes: number;
}

type Service = readonly [name: string, serve: (a0: number, a1: number, a2: number) => unknown];

export class Services {
  /** How long the program has just asked to sleep, in milliseconds. */
  sleep = 0;
  private slept = 0;
  private readonly input: ConsoleInput;
  private readonly generators = new Map<number, JavaRandom>();
  private readonly bits = new DataView(new ArrayBuffer(8));

  /** A number that one returns goes to $v0. */
  private readonly table: Readonly<Record<number, Service>> = {
    1: ["print_int", (value) => this.print(String(value))],
    2: ["print_float", () => this.printReal("Single")],
    3: ["print_double", () => this.printReal("Double")],
    4: ["print_string", (address) => this.host.memory.read(address, undefined, (piece) => this.send(1, piece))],
    5: ["read_int", () => this.host.dialect.read.integer(this.input)],
    6: ["read_float", () => this.returnSingle(this.host.dialect.read.single(this.input))],
    7: ["read_double", () => this.returnDouble(this.host.dialect.read.double(this.input))],
    8: ["read_string", (address, size) => this.readString(address, size)],
    9: ["sbrk", (size) => this.sbrk(size)],
    10: ["exit", () => this.host.run.end({ kind: "exit", code: 0 })],
    11: ["print_char", (character) => this.send(1, Uint8Array.of(character))],
    12: ["read_char", () => this.host.dialect.read.character(this.input)],
    13: ["open", (path, flags) => this.open(path, flags)],
    14: ["read", (descriptor, address, length) => (length < 0 ? -1 : this.read(descriptor, address, length))],
    15: ["write", (descriptor, address, length) => (length < 0 ? -1 : this.write(descriptor, address, length))],
    16: ["close", (descriptor) => this.host.dialect.closeResult(this.host.files.close(descriptor), descriptor)],
    17: ["exit2", (status) => this.host.run.end({ kind: "exit", code: status & 0xff })],
    30: ["time", () => this.time()],
    32: ["sleep", (milliseconds) => this.pause(Math.max(0, milliseconds))],
    34: ["print_hex", (value) => this.print(hex(value >>> 0, 8))],
    35: ["print_binary", (value) => this.print((value >>> 0).toString(2).padStart(32, "0"))],
    36: ["print_unsigned", (value) => this.print(String(value >>> 0))],
    40: ["set_seed", (id, seed) => void this.generator(id, seed)],
    41: ["random_int", (id) => this.set(Gpr.A0, this.generator(id).bits(32))],
    42: ["random_int_range", (id, bound) => this.randomBelow(id, bound)],
    43: ["random_float", (id) => this.returnSingle(this.generator(id).bits(24) / 2 ** 24)],
    44: [
      "random_double",
      (id) => this.returnDouble(this.generator(id).bits(26) / 2 ** 26 + this.generator(id).bits(27) / 2 ** 53),
    ],
  };

  constructor(
    private readonly host: Surroundings,
    private heapEnd: number,
  ) {
    this.input = new ConsoleInput(host.run.streams);
  }

  call(): void {
    const { gpr } = this.host.cpu.core;
    const number = gpr[Gpr.V0].low;
    const a0 = gpr[Gpr.A0].low;
    const a1 = gpr[Gpr.A1].low;
    const a2 = gpr[Gpr.A2].low;
    if (!this.table[number]) throw new BadCall(`unknown system call: $v0 is ${number}`);
    const [name, serve] = this.table[number];
    const result = serve(a0, a1, a2);
    if (typeof result === "number") this.set(Gpr.V0, result);
    this.host.run.request.trace?.(
      `${name}(${[a0, a1, a2].slice(0, serve.length).join(", ")})${result === undefined ? "" : ` = ${result}`}`,
    );
  }

  private set(register: Gpr, value: number): void {
    this.host.cpu.core.gpr[register].low = value | 0;
  }

  private send(stream: 1 | 2, data: Uint8Array): void {
    const { run } = this.host;
    if (!run.write(stream, data)) run.end({ kind: "signal", signal: SIGPIPE, reason: "killed by SIGPIPE" });
  }

  private print(text: string): void {
    this.send(1, Buffer.from(text, "latin1"));
  }

  private printReal(precision: "Single" | "Double"): void {
    const { bits, host } = this;
    bits.setBigUint64(0, host.cpu.fpu.doubleword(FLOAT_ARGUMENT));
    const value = precision === "Single" ? bits.getFloat32(4) : bits.getFloat64(0);
    const isNegative = bits.getInt8(precision === "Single" ? 4 : 0) < 0;
    this.print(host.dialect[`format${precision}`](Math.abs(value), isNegative));
  }

  private returnSingle(value: number): void {
    this.bits.setFloat32(0, value);
    this.host.cpu.fpu.setWord(FLOAT_RESULT, this.bits.getInt32(0));
  }

  private returnDouble(value: number): void {
    this.bits.setFloat64(0, value);
    this.host.cpu.fpu.setDoubleword(FLOAT_RESULT, this.bits.getBigUint64(0));
  }

  private readString(address: number, size: number): void {
    const line = this.host.dialect.read.string(this.input, size);
    if (size > 0) this.host.memory.write(address, Buffer.concat([line.subarray(0, size - 1), Uint8Array.of(0)]));
  }

  private sbrk(size: number): number {
    const { memory, memoryBytes } = this.host;
    if (size < 0) throw new BadCall(`sbrk of a negative size: $a0 is ${size}`);
    const start = this.heapEnd;
    this.heapEnd += alignUp(size, 4);
    if (this.heapEnd > Math.min(DATA_LIMIT, Address.Globals + memoryBytes)) throw new MemoryFull();
    memory.dataEnd = Math.max(memory.dataEnd, this.heapEnd);
    return start;
  }

  private open(address: number, flags: number): number {
    const { memory, files, dialect } = this.host;
    let path = "";
    memory.read(address, undefined, (piece) => {
      if (path.length <= LONGEST_PATH) path += Buffer.from(piece).toString("latin1");
    });
    if (path.length > LONGEST_PATH) return -1;
    const access = flags & OpenFlag.Access;
    const append = (flags & (OpenFlag.Append | OpenFlag.MarsAppend)) !== 0;
    const truncate = dialect.name === "mars" ? !append : (flags & OpenFlag.Truncate) !== 0;
    const mode = { read: access !== OpenFlag.WriteOnly, write: access !== 0, append, truncate };
    return files.open(Buffer.from(path, "latin1").toString(), mode);
  }

  private read(descriptor: number, address: number, length: number): number {
    const most = Math.min(length, LARGEST_READ);
    const data = descriptor === 0 ? this.input.some(most) : Buffer.allocUnsafe(most);
    const count = descriptor === 0 ? data.length : this.host.files.read(descriptor, data);
    if (count > 0) this.host.memory.write(address, data.subarray(0, count));
    return count;
  }

  private write(descriptor: number, address: number, length: number): number {
    let failed = false;
    this.host.memory.read(address, length, (piece) => {
      if (descriptor === 1 || descriptor === 2) this.send(descriptor, piece);
      else failed ||= this.host.files.write(descriptor, piece) < 0;
    });
    return failed ? -1 : length;
  }

  private time(): void {
    const { run, cpu } = this.host;
    const now = run.request.deterministic ? Math.floor(cpu.instructions / INSTRUCTIONS_PER_MS) + this.slept : dateNow();
    this.set(Gpr.A0, now);
    this.set(Gpr.A1, now / 2 ** 32);
  }

  private pause(milliseconds: number): void {
    if (this.host.run.request.deterministic) this.slept += milliseconds;
    else this.sleep = milliseconds;
  }

  private generator(id: number, seed?: number): JavaRandom {
    const known = this.generators.get(id);
    if (known && seed === undefined) return known;
    if (!known && this.generators.size === MOST_GENERATORS)
      throw new BadCall(`more than ${MOST_GENERATORS} random generators`);
    const made = new JavaRandom(seed ?? (this.host.run.request.deterministic ? id : dateNow() + id));
    this.generators.set(id, made);
    return made;
  }

  private randomBelow(id: number, bound: number): void {
    if (bound <= 0) throw new BadCall(`the bound of a random number must be positive: $a1 is ${bound}`);
    this.set(Gpr.A0, this.generator(id).below(bound));
  }
}
