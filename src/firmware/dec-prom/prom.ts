import { alignUp, hex, KiB, MiB } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import type { Clock } from "../../core/clock.ts";
import { type Disk, SECTOR_SIZE } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import type { Log } from "../../core/log.ts";
import { PAGE_SIZE } from "../../core/memory.ts";
import type { Power } from "../../core/power.ts";
import type { SerialPort } from "../../core/serial.ts";
import type { MipsCpu } from "../../cpus/mips/cpu.ts";
import { BOOT_ROM, KSEG1, MipsMonitor, type Routine } from "../mips-monitor.ts";
import { cLibrary } from "./c-library.ts";
import { promConsole } from "./console.ts";
import { Environment } from "./environment.ts";

export interface DecBoard {
  readonly cpu: MipsCpu;
  readonly bus: Bus;
  readonly clock: Clock;
  readonly power: Power;
  readonly log: Log;
  readonly terminal: SerialPort;
  readonly memorySize: number;
  readonly bootDisk: Disk | undefined;
  /** The physical addresses of the first TURBOchannel slot, and of the register that has the slots' interrupts. */
  readonly slots: number;
  readonly csr: number;
}

export interface BootRequest {
  readonly entry: bigint;
  /** As in `5/rz0/netbsd`. */
  readonly path: string;
  readonly flags: string;
  /** Whether the console is the screen in slot 0 and the keyboard, rather than a serial line. */
  readonly graphics: boolean;
}

/** The callback vector, in order: "TURBOchannel Firmware Specification", EK-TCAAD-FS-003. */
const CALLBACKS = `memcpy memset strcat strcmp strcpy strlen strncat strncpy strncmp getchar gets puts printf sprintf
  io_poll strtol signal raise time setjmp longjmp bootinit bootread bootwrite setenv getenv unsetenv slot_address
  wbflush msdelay leds clear_cache getsysid getbitmap disableintr enableintr testintr reserved console_init halt
  showfault gettcinfo execute_cmd rex`.split(/\s+/);

/** The older interface: runs of jumps at the start of the ROM, 8 bytes apart, by the number of the first. */
const JUMP_TABLE = {
  0: "reboot exec halt halt reboot reboot open read write ioctl close lseek getchar putchar putchar gets puts printf",
  28: "clear_cache clear_cache",
  33: "getenv setenv atonum strcmp strlen strcpy strcat",
  45: "setenv unsetenv",
  54: "halt",
};

/** Offsets in the ROM. The PROM's few variables are there too, since a kernel takes all of RAM. */
enum Rom {
  Routines = 0x1000,
  Vector = 0x4000,
  TcInfo = 0x4200,
  FilePosition = 0x4300,
  Typed = 0x4304,
  Environment = 0x8000,
  Bitmap = 0x1_0000,
}

const ROM = KSEG1 + BOOT_ROM;
const ROUTINE_SIZE = 16;
const JUMP = 0x0800_0000;
const REX_MAGIC = 0x3046_4354;
/** An R3000, a KN02, and firmware revision 3. */
const SYSTEM_ID = 0x8202_0300;
const SLOT_SIZE = 4 * MiB;
/** The revision, the clock period in ns, a slot's size in MiB, the time-out in cycles, and DMA's range and burst. */
const TC_INFO = [1, 40, SLOT_SIZE / MiB, 256, 480, 128];
const ARGUMENTS = KSEG1 + 32 * KiB;
const LONGEST_ARGUMENTS = 4 * KiB;
const STACK = ARGUMENTS - 256;
const INTERRUPT_ENABLE = 0x1_0000;
const FILE_DESCRIPTOR = 3;
const FROM_HERE = 1;
const FAILED = -1;

/** The DECstation 5000/200's console PROM, as a boot loader or a kernel sees it. */
export class DecProm {
  private readonly monitor: MipsMonitor;
  private readonly environment: Environment;

  constructor(private readonly board: DecBoard) {
    const monitor = new MipsMonitor(board.cpu, board.bus, board.power);
    this.monitor = monitor;
    this.environment = new Environment(monitor, Rom.Environment);
    const routines: Record<string, Routine | undefined> = {
      ...cLibrary(monitor),
      ...promConsole(monitor, board.terminal, Rom.Typed),
      ...this.diskRoutines(),
      ...this.systemRoutines(),
    };
    let next: number = Rom.Routines;
    const place = (name: string): number => {
      next += ROUTINE_SIZE;
      return monitor.define(next, routines[name] ?? (() => this.refuse(name)));
    };
    monitor.putWords(Rom.Vector, CALLBACKS.map(place));
    for (const [first, names] of Object.entries(JUMP_TABLE)) {
      const jumps = names.split(" ").flatMap((name) => [JUMP | ((place(name) << 4) >>> 6), 0]);
      monitor.putWords(8 * Number(first), jumps);
    }
    monitor.putWords(Rom.TcInfo, TC_INFO);
    monitor.putRom(Rom.Bitmap, this.bitmap());
  }

  /** As the `boot` command does: a0 is argc, a1 argv, a2 the magic number of REX, and a3 the callback vector. */
  boot({ entry, path, flags, graphics }: BootRequest): void {
    const { monitor } = this;
    const argv = flags ? ["boot", path, flags] : ["boot", path];
    const strings = monitor.encodeStrings(ARGUMENTS, [...argv, undefined]);
    if (strings.length > LONGEST_ARGUMENTS) {
      throw new UserError(`the DECstation's PROM takes at most ${LONGEST_ARGUMENTS} bytes of arguments.\nShorten -o.`);
    }
    monitor.write(ARGUMENTS, strings);
    // A kernel looks among the stack's arguments for a boot loader's information.
    monitor.write(STACK, new Uint8Array(ARGUMENTS - STACK));
    monitor.putWords(Rom.FilePosition, [0, 0]);
    this.environment.replace([
      `osconsole=${graphics ? "0,7" : "2"}`,
      `boot=${argv.slice(1).join(" ")}`,
      `systype=${hex(SYSTEM_ID)}`,
      `bitmap=${hex(ROM + Rom.Bitmap)}`,
      `bitmaplen=${hex(this.bitmap().length / 4)}`,
      ..."scsiid=7 scsiid0=7 bootmode=a testaction=q haltaction=h more=24".split(" "),
    ]);
    monitor.register("status").write(0n);
    monitor.enter(entry, STACK, [argv.length, ARGUMENTS, REX_MAGIC, ROM + Rom.Vector]);
  }

  /** A bit for each page of good memory. */
  private bitmap(): Uint8Array {
    return new Uint8Array(this.board.memorySize / PAGE_SIZE / 8).fill(0xff);
  }

  private refuse(name: string): number {
    this.board.log.unsupported(`the DECstation PROM's ${name}`);
    return FAILED;
  }

  private systemRoutines(): Record<string, Routine> {
    const { monitor, environment } = this;
    const { bus, clock, power, slots, csr } = this.board;
    const text = (index: number) => monitor.readString(monitor.argument(index));
    const slotBit = () => 1 << (monitor.argument(0) & 7);
    const setCsr = (value: number): number => {
      bus.write(csr, 4, value);
      return 0;
    };
    return {
      getenv: () => environment.find(text(0)),
      setenv: () => (environment.set(text(0), text(1)) ? 0 : FAILED),
      unsetenv: () => (environment.set(text(0)) ? 0 : FAILED),
      getsysid: () => SYSTEM_ID,
      getbitmap: () => {
        const bitmap = this.bitmap();
        monitor.write(monitor.argument(0), Uint8Array.from([...monitor.encodeWords([PAGE_SIZE]), ...bitmap, 0]));
        return bitmap.length;
      },
      gettcinfo: () => ROM + Rom.TcInfo,
      slot_address: () => KSEG1 + slots + (monitor.argument(0) & 7) * SLOT_SIZE,
      enableintr: () => setCsr(bus.read(csr, 4) | (slotBit() * INTERRUPT_ENABLE)),
      disableintr: () => setCsr(bus.read(csr, 4) & ~(slotBit() * INTERRUPT_ENABLE)),
      testintr: () => Number((bus.read(csr, 4) & slotBit()) !== 0),
      time: () => {
        const seconds = Math.floor(clock.date() / 1000);
        if (monitor.argument(0) !== 0) monitor.write(monitor.argument(0), monitor.encodeWords([seconds]));
        return seconds;
      },
      halt: () => power.off(),
      reboot: () => power.reboot(),
      rex: () => (monitor.argument(0) === "b".charCodeAt(0) ? power.reboot() : power.off()),
      // There are no caches, buffers or lights to see to, and no device needs time.
      ...Object.fromEntries(
        ["wbflush", "clear_cache", "leds", "msdelay", "console_init"].map((name) => [name, () => 0]),
      ),
    };
  }

  /** The only file is the boot device. */
  private diskRoutines(): Record<string, Routine> {
    const { monitor } = this;
    const { bootDisk } = this.board;
    const seek = (position: number, result = 0): number => {
      monitor.putWords(Rom.FilePosition, [position]);
      return result;
    };
    const position = () => monitor.romWord(Rom.FilePosition);
    const sequential = (direction: "read" | "write"): number => {
      const moved = this.transfer(direction, position());
      return seek(position() + Math.max(0, moved), moved);
    };
    return {
      bootinit: () => (bootDisk ? 0 : FAILED),
      bootread: () => this.transfer("read", monitor.argument(0) * SECTOR_SIZE),
      bootwrite: () => this.transfer("write", monitor.argument(0) * SECTOR_SIZE),
      open: () => seek(0, bootDisk ? FILE_DESCRIPTOR : FAILED),
      close: () => 0,
      lseek: () => seek(monitor.argument(1) + (monitor.argument(2) === FROM_HERE ? position() : 0)),
      read: () => sequential("read"),
      write: () => sequential("write"),
    };
  }

  /** Arguments 1 and 2 are the buffer and its length. Returns the number of bytes moved. */
  private transfer(direction: "read" | "write", offset: number): number {
    const { monitor } = this;
    const { bootDisk: disk, memorySize } = this.board;
    const buffer = monitor.argument(1);
    const wanted = monitor.argument(2);
    if (!disk || offset > disk.size || wanted > memorySize) return FAILED;
    const length = Math.min(wanted, disk.size - offset);
    const skip = offset % SECTOR_SIZE;
    const sectors = new Uint8Array(alignUp(skip + length, SECTOR_SIZE));
    if (!disk.read(offset - skip, sectors)) return FAILED;
    if (direction === "read") {
      monitor.write(buffer, sectors.subarray(skip, skip + length));
      return length;
    }
    sectors.set(monitor.read(buffer, length), skip);
    return !disk.readOnly && disk.write(offset - skip, sectors) ? length : FAILED;
  }
}
