/** The library's object for one machine. */

import { hex } from "../core/bits.ts";
import type { Cpu, CpuRegister } from "../core/cpu.ts";
import { UserError } from "../core/errors.ts";
import { familyNamed } from "../cpus/families.ts";
import type { Ending } from "../session/ending.ts";
import type { Guest } from "../session/guest.ts";
import { Matcher } from "../session/script.ts";
import type { Session } from "../session/session.ts";
import { didYouMean } from "../text/suggest.ts";
import { type NetworkMethods, networkMethods } from "./network-methods.ts";
import { type ScreenMethods, screenMethods } from "./screen-methods.ts";
import { type StateMethods, stateMethods } from "./state-methods.ts";
import { Transcript } from "./transcript.ts";

/** No MMU has smaller pages. */
const SMALLEST_PAGE = 1024;

export interface RunLimits {
  /** Return after this many more instructions. */
  readonly instructions?: number;
  /** Return after this many seconds of the host's time. */
  readonly timeout?: number;
}

export interface MemoryOptions {
  /** The address is physical, rather than one that the CPU translates. */
  readonly physical?: boolean;
  readonly cpu?: number;
}

function toBytes(data: string | Uint8Array): Uint8Array {
  return typeof data === "string" ? new TextEncoder().encode(data) : Uint8Array.from(data);
}

function unknown(kind: string, name: string, known: readonly { readonly name: string }[]): UserError {
  const names = known.map((other) => other.name);
  return new UserError(`there is no ${kind} "${name}".${didYouMean(name, names)}`);
}

function translate(cpu: Cpu, address: bigint): number | undefined {
  return cpu.physicalAddress(familyNamed(cpu.family).fullAddress?.(address) ?? address);
}

/** A machine that runs only while `run` or `waitFor` is being awaited. So do all that were created with it. */
class BasicEmulator {
  readonly #guest: Guest;
  readonly #session: Session;
  readonly #transcript = new Transcript();

  constructor(guest: Guest, session: Session) {
    this.#guest = guest;
    this.#session = session;
    guest.console.onOutput((byte) => this.#transcript.add(byte));
  }

  get name(): string {
    return this.#guest.name;
  }

  /** How many instructions its CPUs have run. */
  get instructions(): number {
    return this.#guest.machine.instructions;
  }

  /** What the guest has printed, as UTF-8; of a very long run, at least the last 8 MiB. */
  get output(): string {
    return this.#transcript.text;
  }

  /** Undefined while the machine can go on. */
  get ending(): Ending | undefined {
    return this.#session.ending ?? this.#guest.ending;
  }

  /** Resolves to how the run ended, or to undefined if it was paused or came to one of `limits` and can go on. */
  async run({ instructions, timeout }: RunLimits = {}): Promise<Ending | undefined> {
    if (instructions !== undefined && !(Number.isInteger(instructions) && instructions >= 0)) {
      throw new UserError(`"instructions" must be a whole number, not ${instructions}.`);
    }
    if (timeout !== undefined && !(typeof timeout === "number" && timeout >= 0)) {
      throw new UserError(`"timeout" must be a number of seconds, not ${timeout}.`);
    }
    const milliseconds = Math.min(1000 * (timeout ?? 0), 2 ** 31 - 1);
    const timer = timeout === undefined ? undefined : setTimeout(() => this.pause(), milliseconds);
    try {
      return await this.#session.advance(instructions);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Makes `run` resolve after the current instruction. */
  pause(): void {
    this.#session.pause();
  }

  /**
   * Runs until the guest has printed `text`, and stops at that very instruction. Resolves to the output since the end
   * of the last wait, up to and including the text. Rejects if the run ends or comes to one of `limits` first.
   */
  async waitFor(text: string, limits: RunLimits = {}): Promise<string> {
    if (text === "") return "";
    const matcher = new Matcher(toBytes(text));
    const earlier = this.#transcript.unread.findIndex((byte) => matcher.feed(byte));
    if (earlier >= 0) return this.#transcript.read(earlier + 1);
    let found: string | undefined;
    const stopListening = this.onOutput((byte) => {
      if (found !== undefined || !matcher.feed(byte)) return;
      found = this.#transcript.read();
      this.pause();
    });
    try {
      if (!this.ending) await this.run(limits);
    } finally {
      stopListening();
    }
    if (found !== undefined) return found;
    const cause = this.ending
      ? `the run ended (${this.ending.message ?? this.ending.reason})`
      : "the wait was cut short";
    throw new Error(`${cause} before the guest printed "${text}". Its last output was:\n${this.output.slice(-500)}`);
  }

  /** Types on the console. The guest takes it when it runs, and none is lost. */
  type(input: string | Uint8Array): void {
    this.#guest.type(toBytes(input));
  }

  /** `listener` hears each byte that the guest prints. Returns a function that removes it. */
  onOutput(listener: (byte: number) => void): () => void {
    return this.#guest.console.onOutput(listener);
  }

  /** Every register of a CPU, by name. */
  registers(cpu = 0): Record<string, bigint> {
    return Object.fromEntries(this.#cpu(cpu).registers.map((register) => [register.name, register.read()]));
  }

  register(name: string, cpu = 0): bigint {
    return this.#register(name, cpu).read();
  }

  setRegister(name: string, value: bigint | number, cpu = 0): void {
    const register = this.#register(name, cpu);
    register.write(BigInt.asUintN(register.bits, BigInt(value)));
  }

  /** The address of a symbol in the files that were loaded. */
  symbol(name: string): bigint {
    const symbols = this.#guest.machine.board.setup.programs.flatMap((program) => program.symbols);
    const symbol = symbols.findLast((other) => other.name === name);
    if (symbol) return symbol.address;
    throw unknown("symbol", name, symbols);
  }

  /** Reads RAM or ROM. Devices are not touched, since reading one can change it. */
  readMemory(address: bigint | number, length: number, options: MemoryOptions = {}): Uint8Array {
    const bytes = new Uint8Array(length);
    for (const [physical, piece] of this.#pieces(address, bytes, options))
      this.#guest.machine.board.bus.readBytes(physical, piece);
    return bytes;
  }

  writeMemory(address: bigint | number, bytes: Uint8Array, options: MemoryOptions = {}): void {
    for (const [physical, piece] of this.#pieces(address, bytes, options))
      this.#guest.machine.board.bus.writeBytes(physical, piece, true);
  }

  /** Ends the run, writes the files that the spec asks for at its end, and flushes and closes the disks. */
  close(): Promise<void> {
    return this.#session.close();
  }

  #cpu(index: number): Cpu {
    const cpu = this.#guest.machine.board.cpus[index];
    if (!cpu) throw new UserError(`${this.name} has no CPU ${index}.`);
    return cpu;
  }

  #register(name: string, index: number): CpuRegister {
    const { registers } = this.#cpu(index);
    const register = registers.find((other) => other.name.toLowerCase() === name.toLowerCase());
    if (register) return register;
    throw unknown("register", name, registers);
  }

  /** Splits `bytes` at each page, and finds where in physical memory each piece is. */
  #pieces(address: bigint | number, bytes: Uint8Array, { physical, cpu = 0 }: MemoryOptions): [number, Uint8Array][] {
    const pieces: [number, Uint8Array][] = [];
    for (let done = 0; done < bytes.length; ) {
      const at = BigInt.asUintN(64, BigInt(address) + BigInt(done));
      const piece = bytes.subarray(done, done + SMALLEST_PAGE - Number(at % BigInt(SMALLEST_PAGE)));
      const start = physical ? Number(at) : translate(this.#cpu(cpu), at);
      if (start === undefined || !this.#guest.machine.board.bus.isMemory(start, piece.length)) {
        throw new UserError(`there is no memory at ${physical ? "physical" : "virtual"} address ${hex(at)}.`);
      }
      pieces.push([start, piece]);
      done += piece.length;
    }
    return pieces;
  }
}

export type Emulator = BasicEmulator & StateMethods & ScreenMethods & NetworkMethods;

export function emulatorOf(guest: Guest, session: Session): Emulator {
  return Object.assign(
    new BasicEmulator(guest, session),
    stateMethods(session),
    screenMethods(guest),
    networkMethods(guest),
  );
}
