/** The Linux/x86 boot protocol (Documentation/arch/x86/boot.rst), through the kernel's real-mode entry. */
import { alignUp, KiB } from "../../../core/bits.ts";
import { SECTOR_SIZE } from "../../../core/disk.ts";
import { UserError } from "../../../core/errors.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { Flag } from "../../../cpus/x86/interface.ts";
import { FileView, startsWith } from "../../../loaders/file-view.ts";
import { HIGH_MEMORY } from "../layout.ts";
import { ascii, cString, farPointer, pack, u32, u64 } from "../pack.ts";
import { enterRealMode } from "./boot-sector.ts";
import { checkRam, type KernelRequest, type LoadedKernel } from "./kernel.ts";

enum Header {
  SetupSectors = 0x1f1,
  SystemSize = 0x1f4,
  VideoMode = 0x1fa,
  Magic = 0x202,
  Version = 0x206,
  LoaderType = 0x210,
  LoadFlags = 0x211,
  RamdiskImage = 0x218,
  RamdiskSize = 0x21c,
  HeapEnd = 0x224,
  CommandLine = 0x228,
  InitrdAddressMax = 0x22c,
  CommandLineSize = 0x238,
  SetupData = 0x250,
  PreferredAddress = 0x258,
  InitSize = 0x260,
}

enum LoadFlag {
  LoadedHigh = 0x01,
  CanUseHeap = 0x80,
}

const SETUP = 0x1_0000;
const HEAP_END = 0xe000;
const COMMAND_LINE = SETUP + 64 * KiB;
const SETUP_DATA = COMMAND_LINE + 64 * KiB;
const SETUP_RNG_SEED = 9;
const LONGEST_COMMAND_LINE = 64 * KiB - 1;
const OLDEST_VERSION = 0x202;
const UNDEFINED_LOADER = 0xff;
const VIDEO_MODES: Readonly<Record<string, number | undefined>> = { normal: 0xffff, ext: 0xfffe, ask: 0xfffd };

export function isLinuxImage(bytes: Uint8Array): boolean {
  return startsWith(bytes.subarray(Header.Magic), ascii("HdrS"));
}

export function loadLinux(request: KernelRequest): LoadedKernel {
  const { program, commandLine, initrd = new Uint8Array(), ramSize, seed } = request;
  const file = new FileView(program.name, program.bytes, false);
  const version = file.u16(Header.Version);
  if (version < OLDEST_VERSION || !(file.u8(Header.LoadFlags) & LoadFlag.LoadedHigh)) {
    throw new UserError(
      `${program.name} is not a bzImage of Linux 2.4 or later.\nBoot it from a disk, with a boot loader.`,
    );
  }
  const field = (offset: Header, since: number, otherwise: number): number =>
    version >= since ? file.u32(offset) : otherwise;

  const setup = new Uint8Array(file.slice(0, SECTOR_SIZE * (1 + (file.u8(Header.SetupSectors) || 4))));
  if (setup.length > HEAP_END) throw file.damaged("its real-mode code is too long");
  // The size is in units of 16 bytes, rounded up.
  file.slice(setup.length, Math.max(1, 16 * field(Header.SystemSize, 0x204, 0) - 15));
  const kernel = program.bytes.subarray(setup.length);

  const text = cString(commandLine);
  const longest = Math.min(field(Header.CommandLineSize, 0x206, 255), LONGEST_COMMAND_LINE);
  if (text.length - 1 > longest) {
    throw new UserError(
      `${program.name} takes a command line of at most ${longest} bytes, not ${text.length - 1}.\nShorten -o.`,
    );
  }

  const unpackedEnd = field(Header.PreferredAddress, 0x20a, 0) + field(Header.InitSize, 0x20a, 0);
  const kernelEnd = alignUp(Math.max(HIGH_MEMORY + kernel.length, unpackedEnd), PAGE_SIZE);
  checkRam(request, kernelEnd + alignUp(initrd.length, PAGE_SIZE));
  const initrdLimit = Math.min(ramSize, field(Header.InitrdAddressMax, 0x203, 0x37ff_ffff) + 1);
  const initrdAddress = PAGE_SIZE * Math.floor((initrdLimit - initrd.length) / PAGE_SIZE);
  if (initrd.length > 0 && initrdAddress < kernelEnd) {
    throw new UserError(`the initrd does not fit in the memory that ${program.name} can reach.\nUse a smaller one.`);
  }

  const header = new DataView(setup.buffer);
  header.setUint8(Header.LoaderType, UNDEFINED_LOADER);
  header.setUint8(Header.LoadFlags, setup[Header.LoadFlags] | LoadFlag.CanUseHeap);
  header.setUint16(Header.HeapEnd, HEAP_END - SECTOR_SIZE, true);
  header.setUint32(Header.CommandLine, COMMAND_LINE, true);
  header.setUint32(Header.RamdiskImage, initrd.length > 0 ? initrdAddress : 0, true);
  header.setUint32(Header.RamdiskSize, initrd.length, true);
  if (version >= 0x209) header.setUint32(Header.SetupData, SETUP_DATA, true);
  // The protocol leaves "vga=" to the boot loader.
  const [, video] = /(?:^|\s)vga=(\w+)/.exec(commandLine) ?? [];
  if (video) header.setUint16(Header.VideoMode, VIDEO_MODES[video] ?? Number(video), true);

  return {
    pieces: [
      { address: SETUP, bytes: setup },
      { address: COMMAND_LINE, bytes: text },
      { address: SETUP_DATA, bytes: pack(u64(0), u32(SETUP_RNG_SEED, seed.length), seed) },
      { address: HIGH_MEMORY, bytes: kernel },
      { address: initrdAddress, bytes: initrd },
    ],
    start(call) {
      enterRealMode(call, farPointer((SETUP + SECTOR_SIZE) >> 4, 0), SETUP >> 4, HEAP_END);
      call.cpu.flags &= ~Flag.IF;
    },
  };
}
