import { alignUp, hex, KiB, MiB } from "../core/bits.ts";
import type { Bus } from "../core/bus.ts";
import { UserError } from "../core/errors.ts";
import type { Log } from "../core/log.ts";
import type { Power } from "../core/power.ts";
import type { SerialPort } from "../core/serial.ts";
import type { MipsCpu } from "../cpus/mips/cpu.ts";
import { addressOf, KSEG0, LONGEST_TEXT, MipsMonitor, type Routine } from "./mips-monitor.ts";

export interface YamonBoard {
  readonly cpu: MipsCpu;
  readonly bus: Bus;
  readonly power: Power;
  readonly log: Log;
  readonly terminals: readonly SerialPort[];
  readonly frequency: number;
  /** All of RAM, and the part of it below the I/O addresses. */
  readonly memorySize: number;
  readonly lowMemorySize: number;
}

export interface Application {
  readonly name: string;
  readonly entry: bigint;
  /** The physical addresses that it was loaded between. */
  readonly start: number;
  readonly end: number;
  readonly commandLine: string;
  readonly initrd?: Uint8Array;
  /** For its random numbers. Linux looks for it in the environment. */
  readonly seed: Uint8Array;
}

const FUNCTION_VECTOR = 0x500;
const ROUTINES = 0x600;
const ROUTINE_SIZE = 16;
/** The arguments go above the exception vectors and a small stack. */
const ARGUMENTS = 8 * KiB;
const STACK_SIZE = 4 * KiB;
/** The largest page that a kernel may use, and the room that Linux wants at the top of memory. */
const INITRD_ALIGNMENT = 64 * KiB;
const TOP_RESERVE = 128 * KiB;
const PCI_KILOHERTZ = 33_333;
const FAILED = 1;

enum Syscon {
  CpuFrequency = 34,
  BusFrequency = 35,
  PciKilohertz = 36,
}

/** What an application sees of YAMON, the monitor of MIPS's evaluation boards: its arguments, and its functions. */
export class Yamon {
  private readonly monitor: MipsMonitor;

  constructor(private readonly board: YamonBoard) {
    const { cpu, bus, power } = board;
    const monitor = new MipsMonitor(cpu, bus, power);
    this.monitor = monitor;
    monitor.define(0, () => power.reboot());
    for (const [index, [offset, routine]] of Object.entries(this.functions()).entries()) {
      monitor.putWords(FUNCTION_VECTOR + Number(offset), [monitor.define(ROUTINES + index * ROUTINE_SIZE, routine)]);
    }
  }

  /** As the `go` command does: a0 is argc, a1 argv, a2 the environment, and a3 the size of memory. */
  go({ name, entry, start, end, commandLine, initrd, seed }: Application): void {
    const { bus, memorySize, lowMemorySize } = this.board;
    const initrdStart = initrd ? this.placeInitrd(initrd, end) : lowMemorySize;
    const initrdWords = initrd ? `rd_start=${hex(addressOf(KSEG0 + initrdStart))} rd_size=${initrd.length} ` : "";
    const line = (initrdWords + commandLine).trim();
    const argv = line ? [name, line] : [name];
    const rngseed = Array.from(seed, (byte) => byte.toString(16).padStart(2, "0")).join("");
    const environment = {
      memsize: lowMemorySize,
      ememsize: memorySize,
      modetty0: "38400n8r",
      yamonrev: "02.22",
      rngseed,
    };
    const strings = [...argv, undefined, ...Object.entries(environment).flat().map(String), undefined, undefined];

    const { length } = this.monitor.encodeStrings(0, strings);
    const address = ARGUMENTS + length <= start ? ARGUMENTS : alignUp(end, STACK_SIZE) + STACK_SIZE;
    if (address + length > initrdStart) {
      throw new UserError(`there is no room in RAM for the arguments of ${name}.\nRaise -M.`);
    }
    const table = KSEG0 + address;
    bus.writeBytes(address, this.monitor.encodeStrings(table, strings));
    this.monitor.enter(entry, table - 64, [argv.length, table, table + 4 * (argv.length + 1), lowMemorySize]);
  }

  /** It goes as high as it can, out of the way of a kernel that unpacks itself. */
  private placeInitrd(initrd: Uint8Array, kernelEnd: number): number {
    const { bus, lowMemorySize } = this.board;
    const start = Math.floor((lowMemorySize - TOP_RESERVE - initrd.length) / INITRD_ALIGNMENT) * INITRD_ALIGNMENT;
    if (start < kernelEnd) {
      throw new UserError(
        `the initrd does not fit beside the kernel: the first 256 MiB of RAM must hold both.\n` +
          `Raise -M by at least ${Math.ceil((kernelEnd - start) / MiB)}, or use a smaller initrd.`,
      );
    }
    bus.writeBytes(start, initrd);
    return start;
  }

  /** By their offsets in the function vector. */
  private functions(): Record<number, Routine> {
    const { monitor } = this;
    const refuse = (name: string) => () => {
      this.board.log.unsupported(`YAMON's ${name}`);
      return FAILED;
    };
    return {
      0x04: () => this.print(monitor.argument(2)),
      0x20: () => this.board.power.off(monitor.argument(0) & 0xff),
      0x2c: () => {}, // flush_cache
      0x34: () => this.print(monitor.readString(monitor.argument(1)).length),
      0x38: refuse("register_cpu_isr"),
      0x3c: refuse("deregister_cpu_isr"),
      0x40: refuse("register_ic_isr"),
      0x44: refuse("deregister_ic_isr"),
      0x48: refuse("register_esr"),
      0x4c: refuse("deregister_esr"),
      0x50: () => this.getChar(),
      0x54: () => this.sysconRead(),
    };
  }

  private get terminal(): SerialPort {
    const { terminals } = this.board;
    return terminals[this.monitor.argument(0)] ?? terminals[0];
  }

  private print(count: number): void {
    const { monitor, terminal } = this;
    for (const byte of monitor.read(monitor.argument(1), Math.min(count, LONGEST_TEXT))) terminal.write(byte);
  }

  private getChar(): number {
    const byte = this.terminal.read();
    if (byte === undefined) return 0;
    this.monitor.write(this.monitor.argument(1), Uint8Array.of(byte));
    return 1;
  }

  private sysconRead(): number {
    const { monitor } = this;
    const { frequency } = this.board;
    const values: Record<number, number | undefined> = {
      [Syscon.CpuFrequency]: frequency,
      [Syscon.BusFrequency]: frequency,
      [Syscon.PciKilohertz]: PCI_KILOHERTZ,
    };
    const value = values[monitor.argument(0)];
    if (value === undefined || monitor.argument(2) !== 4) return FAILED;
    monitor.write(monitor.argument(1), monitor.encodeWords([value]));
    return 0;
  }
}
