/** ARM semihosting, version 2: the console, the time and the exit status. No file of the host can be reached. */

import { alignUp, hex } from "../core/bits.ts";
import { type Clock, MICROSECOND, MILLISECOND } from "../core/clock.ts";
import type { Log } from "../core/log.ts";
import { PAGE_MASK, PAGE_SIZE } from "../core/memory.ts";
import type { Power } from "../core/power.ts";
import type { SerialPort } from "../core/serial.ts";
import { defineState, type Stateful } from "../core/state.ts";
import type { ArmCpu } from "../cpus/arm/cpu.ts";
import { Sleep } from "../cpus/arm/helpers.ts";
import { Mode } from "../cpus/arm/psr.ts";

enum Operation {
  Open = 0x01,
  Close = 0x02,
  WriteC = 0x03,
  Write0 = 0x04,
  Write = 0x05,
  Read = 0x06,
  ReadC = 0x07,
  IsError = 0x08,
  IsTty = 0x09,
  Seek = 0x0a,
  Flen = 0x0c,
  Clock = 0x10,
  Time = 0x11,
  Errno = 0x13,
  GetCmdline = 0x15,
  HeapInfo = 0x16,
  Exit = 0x18,
  ExitExtended = 0x20,
  Elapsed = 0x30,
  TickFreq = 0x31,
}

enum Handle {
  Input = 1,
  Output,
  Error,
  Features,
}

const ARM_CALL = 0x12_3456;
const THUMB_CALL = 0xab;
const APPLICATION_EXIT = 0x2_0026;
const EACCES = 13;
const FAILED = -1;
/** The magic number, then a bit each for SYS_EXIT_EXTENDED and for a separate standard error. */
const FEATURES = Uint8Array.of(0x53, 0x48, 0x46, 0x42, 3);
const LONGEST_NAME = 32;
const CARRIAGE_RETURN = 13;
const NEWLINE = 10;

export interface SemihostingWiring {
  readonly console: SerialPort;
  readonly clock: Clock;
  readonly power: Power;
  readonly log: Log;
  readonly commandLine: string;
  /** From the end of the program to the end of RAM. */
  readonly freeMemory: { readonly start: number; readonly end: number };
}

export class Semihosting implements Stateful {
  /** `readers` has a bit for each CPU that is waiting for input. */
  readonly state = defineState(1, { errno: 0, featuresRead: 0, readers: 0 });

  constructor(
    cpus: readonly ArmCpu[],
    private readonly wiring: SemihostingWiring,
  ) {
    for (const cpu of cpus) cpu.serveCall = (immediate) => this.serve(cpu, immediate);
    wiring.console.onInput(() => {
      for (const [index, cpu] of cpus.entries()) if (this.state.readers & (1 << index)) cpu.sleep(Sleep.Awake);
      this.state.readers = 0;
    });
  }

  private serve(cpu: ArmCpu, immediate: number): boolean {
    if (immediate !== (cpu.engine.mode & Mode.Thumb ? THUMB_CALL : ARM_CALL)) return false;
    const [operation, parameter] = cpu.regs.r;
    const result = this.carryOut(new GuestMemory(cpu), operation.low, parameter.low >>> 0);
    if (result !== undefined) {
      operation.low = result;
    } else {
      // The call is made again once there is input.
      cpu.engine.leave();
      cpu.sleep(Sleep.UntilInterrupt);
      this.state.readers |= 1 << cpu.context.index;
    }
    return true;
  }

  private carryOut(memory: GuestMemory, operation: Operation, block: number): number | undefined {
    const { state } = this;
    const { console, clock, power } = this.wiring;
    const argument = (index: number): number => memory.word(block + 4 * index);
    switch (operation) {
      case Operation.Open: {
        const name = String.fromCharCode(...memory.bytes(argument(0), Math.min(argument(2), LONGEST_NAME)));
        state.featuresRead = 0;
        if (name === ":tt") return Handle.Input + Math.min(2, argument(1) >>> 2);
        return name === ":semihosting-features" ? Handle.Features : this.refuse("opening a file by semihosting");
      }
      case Operation.Close:
        return 0;
      case Operation.WriteC:
        return this.print(memory.bytes(block, 1), false) && 0;
      case Operation.Write0:
        return this.print(memory.bytes(block, Infinity), true) && 0;
      case Operation.Write: {
        const isConsole = argument(0) === Handle.Output || argument(0) === Handle.Error;
        return argument(2) - (isConsole ? this.print(memory.bytes(argument(1), argument(2)), false) : 0);
      }
      case Operation.Read:
        return this.read(memory, argument(0), argument(1), argument(2));
      case Operation.ReadC:
        return console.read();
      case Operation.IsError:
        return argument(0) >>> 31;
      case Operation.IsTty:
        return Number(argument(0) >= Handle.Input && argument(0) <= Handle.Error);
      case Operation.Seek:
        state.featuresRead = argument(1);
        return 0;
      case Operation.Flen:
        return argument(0) === Handle.Features ? FEATURES.length : 0;
      case Operation.Clock:
        return clock.now() / (10 * MILLISECOND);
      case Operation.Time:
        return clock.date() / 1000;
      case Operation.Errno:
        return state.errno;
      case Operation.GetCmdline: {
        const line = new TextEncoder().encode(`${this.wiring.commandLine}\0`);
        if (line.length > argument(1)) return FAILED;
        memory.write(argument(0), line);
        return memory.writeWords(block + 4, [line.length - 1]);
      }
      case Operation.HeapInfo: {
        const { start, end } = this.wiring.freeMemory;
        return memory.writeWords(argument(0), [alignUp(start, 8), end, end, alignUp(start, 8)]);
      }
      case Operation.Exit:
        power.off(block === APPLICATION_EXIT ? 0 : 1);
        return 0;
      case Operation.ExitExtended:
        power.off(argument(0) === APPLICATION_EXIT ? argument(1) & 0xff : 1);
        return 0;
      case Operation.Elapsed:
        return memory.writeWords(block, [clock.now() / MICROSECOND, clock.now() / MICROSECOND / 2 ** 32]);
      case Operation.TickFreq:
        return 1e6;
      default:
        return this.refuse(`semihosting operation ${hex(operation >>> 0, 2)}`);
    }
  }

  private refuse(what: string): number {
    this.wiring.log.unsupported(what);
    this.state.errno = EACCES;
    return FAILED;
  }

  /** Returns how many bytes were printed. */
  private print(bytes: Iterable<number>, untilZero: boolean): number {
    let count = 0;
    for (const byte of bytes) {
      if (untilZero && byte === 0) break;
      this.wiring.console.write(byte);
      count++;
    }
    return count;
  }

  /** Returns how many bytes were not read. From the console it reads at most a line. */
  private read(memory: GuestMemory, handle: Handle, address: number, length: number): number | undefined {
    const { console } = this.wiring;
    const bytes: number[] = [];
    if (handle === Handle.Features) {
      bytes.push(...FEATURES.subarray(this.state.featuresRead).subarray(0, length));
      this.state.featuresRead += bytes.length;
    } else if (handle === Handle.Input) {
      if (console.available === 0 && length > 0) return undefined;
      while (bytes.length < length && console.available > 0 && bytes.at(-1) !== NEWLINE) {
        const byte = console.read() as number;
        bytes.push(byte === CARRIAGE_RETURN ? NEWLINE : byte);
      }
    }
    memory.write(address, Uint8Array.from(bytes));
    return length - bytes.length;
  }
}

/** Memory by virtual address, as a debugger reaches it: a copy ends where memory does, and nothing faults. */
class GuestMemory {
  constructor(private readonly cpu: ArmCpu) {}

  *bytes(address: number, length: number): Generator<number> {
    for (let at = address, end = Math.min(address + length, 2 ** 32); at < end; ) {
      const piece = new Uint8Array(Math.min(end - at, PAGE_SIZE - (at & PAGE_MASK)));
      const physical = this.cpu.physicalAddress(BigInt(at));
      if (physical === undefined || !this.cpu.context.bus.readBytes(physical, piece)) return;
      yield* piece;
      at += piece.length;
    }
  }

  word(address: number): number {
    const bytes = [...this.bytes(address, 4)];
    return (this.cpu.bigEndian ? bytes : bytes.reverse()).reduce((high, byte) => high * 256 + byte, 0);
  }

  write(address: number, bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i++) {
      const physical = this.cpu.physicalAddress(BigInt(address + i));
      if (physical !== undefined) this.cpu.context.bus.writeBytes(physical, bytes.subarray(i, i + 1));
    }
  }

  /** Returns 0, which is how these operations succeed. */
  writeWords(address: number, words: readonly number[]): number {
    const view = new DataView(new ArrayBuffer(4 * words.length));
    for (const [index, word] of words.entries()) view.setUint32(4 * index, word, !this.cpu.bigEndian);
    this.write(address, new Uint8Array(view.buffer));
    return 0;
  }
}
