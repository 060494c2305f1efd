import type { Drive } from "../core/disk.ts";
import type { FileServer } from "../core/file-server.ts";
import type { Log } from "../core/log.ts";
import type { Program } from "../loaders/program.ts";

/** What a machine is built from: the user's choices, checked, with their files read and their disks opened. */
export interface MachineSetup {
  readonly cpu?: string;
  /** For a machine that can have either byte order. By default it takes that of its programs. */
  readonly bigEndian?: boolean;
  readonly cpus: number;
  /** The CPU that starts the machine (`-R` picks one at random). */
  readonly bootCpu: number;
  readonly memoryMiB?: number;
  /** The CPU's clock rate. When time follows the instruction count, an instruction takes one cycle. */
  readonly frequency?: number;

  /** In the order given. The last that has an entry point starts the machine. */
  readonly programs: readonly Program[];
  /** Whether there need be nothing to run, since gdb can load it. */
  readonly mayBeEmpty?: boolean;
  readonly initrd?: Uint8Array;
  readonly deviceTree?: Uint8Array;
  readonly bios?: Uint8Array;
  /** `-o`: the kernel's command line. */
  readonly bootArguments?: string;
  /** `-j`: the kernel that a boot loader is to load. */
  readonly kernelName?: string;
  /** `-O`. */
  readonly netboot: boolean;
  /** False under `-Q`. */
  readonly builtInFirmware: boolean;
  readonly semihosting: boolean;
  readonly drives: readonly Drive[];
  /** How many screens were asked for, by a viewer, a screenshot or `-Z`. A board may have one regardless. */
  readonly screens: number;
  /** Whether a viewer shows the screens. Without one, a board may copy its text screen to the terminal. */
  readonly viewer?: boolean;
  /** False under `--net none`, when boards leave out the cards that they can do without. */
  readonly network: boolean;
  /** `--share`. */
  readonly share?: FileServer;
  /** Tells apart the machines of one run, as in their MAC addresses. From 1. */
  readonly serialNumber: number;

  /** Whether time follows the instruction count rather than the host's clock. */
  readonly countedTime: boolean;
  /** The calendar time at power-on, in milliseconds since 1970. */
  readonly epoch: number;
  readonly seed: number;
  /** Gives the key of the guest's random bytes, the same each time. Without it, they follow from `seed`. */
  readonly secretKey?: () => Uint8Array;
  /** `-S`. */
  readonly randomMemory: boolean;
  /** `-T`. */
  readonly haltOnAbsentMemory: boolean;
  /** Whether a guest's reboot restarts the machine, rather than ending the run. */
  readonly reboot: boolean;
  readonly engine: "jit" | "interpreter";
  readonly cacheMiB: number;
  readonly hotThreshold?: number;
  readonly log: Log;
}
