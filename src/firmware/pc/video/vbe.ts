/** INT 10h function 4Fh: VESA BIOS Extension Core Functions Standard 3.0. */
import { KiB } from "../../../core/bits.ts";
import { Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall } from "../call.ts";
import { Slot, VIDEO_MEMORY } from "../layout.ts";
import { ascii, pack, u16, u32, zeros } from "../pack.ts";
import { readConfig } from "../pci.ts";
import { packed } from "./modes.ts";
import { readDac, readVbe, Vbe, writeDac, writeVbe } from "./registers.ts";
import { videoRom } from "./rom.ts";
import { KEEP_MEMORY, programRegisters, setMode } from "./set-mode.ts";
import { VBE_MODES, type VbeMode } from "./vbe-modes.ts";

enum Request {
  Number = 0x01ff,
  Linear = 0x4000,
  KeepMemory = 0x8000,
}

enum Enable {
  On = 0x01,
  WideDac = 0x20,
  Linear = 0x40,
  KeepMemory = 0x80,
}

enum MemoryModel {
  Packed = 4,
  Direct = 6,
}

const SUCCESS = 0x004f;
const FAILURE = 0x014f;
const VERSION = 0x0300;
const DAC_SWITCHABLE = 1;
/** Supported, with extended information, colour, graphics and a linear frame buffer. */
const MODE_ATTRIBUTES = 0x9b;
/** It can be moved, read and written. */
const WINDOW_ATTRIBUTES = 7;
const WINDOW = 64 * KiB;
const MODE_INFORMATION_SIZE = 256;
const FRAME_BUFFER_BAR = 0x10;
/** What function 0Fh reports while a VBE mode is set. */
const NO_STANDARD_MODE = 0x7f;

/** The size and position of red, green, blue and the unused bits. */
const FIELDS: Readonly<Record<number, readonly number[]>> = {
  8: zeros(8),
  15: [5, 10, 5, 5, 5, 0, 1, 15],
  16: [5, 11, 6, 5, 5, 0, 0, 0],
  24: [8, 16, 8, 8, 8, 0, 0, 0],
  32: [8, 16, 8, 8, 8, 0, 8, 24],
};

/** By AL. Each returns whether it succeeded. */
const FUNCTIONS: Readonly<Record<number, ((call: BiosCall) => boolean) | undefined>> = {
  0x00: controllerInformation,
  0x01: modeInformation,
  0x02: (call) => setVbeMode(call, call.regs.bx),
  0x03: ({ regs, bda }) => {
    regs.bx = bda.vbeMode || bda.videoMode;
    return true;
  },
  0x05: windowControl,
  0x06: scanLineLength,
  0x07: displayStart,
  0x08: dacWidth,
  0x09: paletteData,
};

export function vbeService(call: BiosCall): void {
  const perform = FUNCTIONS[call.regs.al];
  if (!perform) call.missing("VBE", call.regs.al);
  call.regs.ax = perform ? (perform(call) ? SUCCESS : FAILURE) : FAILURE & ~0xff;
}

/** Function 05h, by a far call. */
export function vbeWindowFunction(call: BiosCall): void {
  call.regs.ax = windowControl(call) ? SUCCESS : FAILURE;
}

export interface Framebuffer extends VbeMode {
  readonly address: number;
  readonly stride: number;
  /** Red, green and blue. */
  readonly colours: readonly { readonly size: number; readonly position: number }[];
}

/** Sets the mode of direct colour that is most like the one asked for. A zero is no preference. */
export function setClosestMode(call: BiosCall, [width, height, depth]: readonly number[]): Framebuffer {
  const distance = (mode: VbeMode): number =>
    Math.abs(mode.width - (width || 1024)) +
    Math.abs(mode.height - (height || 768)) +
    Math.abs(mode.depth - (depth || 32)) / 32;
  const [[number, mode]] = [...VBE_MODES]
    .filter(([, { depth }]) => depth > 8)
    .sort(([, a], [, b]) => distance(a) - distance(b));
  setVbeMode(call, number | Request.Linear);
  const colours = [0, 2, 4].map((at) => ({ size: FIELDS[mode.depth][at], position: FIELDS[mode.depth][at + 1] }));
  return { ...mode, address: framebufferAddress(call), stride: mode.width * bytesPerPixel(mode), colours };
}

function framebufferAddress(call: BiosCall): number {
  return (readConfig(call, Slot.Video << 3, FRAME_BUFFER_BAR, 4) & ~0xf) >>> 0;
}

function memorySize(call: BiosCall): number {
  return readVbe(call, Vbe.Memory64KiB) * WINDOW;
}

function bytesPerPixel({ depth }: VbeMode): number {
  return Math.ceil(depth / 8);
}

function controllerInformation(call: BiosCall): boolean {
  const { name, vbeModes } = videoRom;
  const block = pack(
    ascii("VESA"),
    u16(VERSION),
    u32(name, DAC_SWITCHABLE, vbeModes),
    u16(memorySize(call) / WINDOW, 1),
    u32(name, name, name),
  );
  call.memory.writeBytes(call.address(Seg.ES, call.regs.di), block);
  return true;
}

function modeInformation(call: BiosCall): boolean {
  const mode = VBE_MODES.get(call.regs.cx & Request.Number);
  if (!mode) return false;
  const { width, height, depth } = mode;
  const stride = width * bytesPerPixel(mode);
  const furtherPages = Math.min(255, Math.floor(memorySize(call) / (stride * height)) - 1);
  const block = new Uint8Array(MODE_INFORMATION_SIZE);
  block.set(
    pack(
      [...u16(MODE_ATTRIBUTES), WINDOW_ATTRIBUTES, 0, ...u16(WINDOW / KiB, WINDOW / KiB, VIDEO_MEMORY >> 4, 0)],
      [...u32(videoRom.windowFunction), ...u16(stride, width, height)],
      [8, 16, 1, depth, 1, depth === 8 ? MemoryModel.Packed : MemoryModel.Direct, 0, furtherPages, 1],
      [...FIELDS[depth], 0, ...u32(framebufferAddress(call)), ...zeros(6)],
      [...u16(stride), furtherPages, furtherPages, ...FIELDS[depth]],
    ),
  );
  call.memory.writeBytes(call.address(Seg.ES, call.regs.di), block);
  return true;
}

function setVbeMode(call: BiosCall, request: number): boolean {
  const number = request & Request.Number;
  const keep = request & Request.KeepMemory;
  const mode = VBE_MODES.get(number);
  if (!mode) return number < KEEP_MEMORY && setMode(call, number | (keep ? KEEP_MEMORY : 0));
  programRegisters(call, packed);
  writeVbe(call, Vbe.Depth, mode.depth);
  writeVbe(call, Vbe.Width, mode.width);
  writeVbe(call, Vbe.Height, mode.height);
  writeVbe(call, Vbe.Bank, 0);
  writeVbe(
    call,
    Vbe.Enable,
    Enable.On | (request & Request.Linear ? Enable.Linear : 0) | (keep ? Enable.KeepMemory : 0),
  );
  const lastRow = Math.floor(mode.height / 16) - 1;
  Object.assign(call.bda, { videoMode: NO_STANDARD_MODE, vbeMode: request, columns: mode.width / 8, lastRow });
  return true;
}

function windowControl(call: BiosCall): boolean {
  const { regs } = call;
  if (regs.bl !== 0 || (regs.bh === 0 && regs.dx * WINDOW >= memorySize(call))) return false;
  if (regs.bh === 0) writeVbe(call, Vbe.Bank, regs.dx);
  else regs.dx = readVbe(call, Vbe.Bank);
  return true;
}

function scanLineLength(call: BiosCall): boolean {
  const { regs, bda } = call;
  const mode = VBE_MODES.get(bda.vbeMode & Request.Number);
  if (!mode || regs.bl > 3) return false;
  const size = bytesPerPixel(mode);
  const longest = Math.floor(Math.min(0xffff, memorySize(call) / mode.height) / size) & ~7;
  if (regs.bl === 0 || regs.bl === 2) {
    const wanted = 8 * Math.ceil(regs.cx / (regs.bl === 2 ? size : 1) / 8);
    if (wanted < mode.width || wanted > longest) return false;
    writeVbe(call, Vbe.VirtualWidth, wanted);
  }
  const pixels = regs.bl === 3 ? longest : readVbe(call, Vbe.VirtualWidth);
  Object.assign(regs, {
    bx: pixels * size,
    cx: pixels,
    dx: Math.min(0xffff, Math.floor(memorySize(call) / (pixels * size))),
  });
  return true;
}

/** The top bit of BL asks to wait for the retrace, which makes no difference here. */
function displayStart(call: BiosCall): boolean {
  const { regs } = call;
  if (regs.bl === 1) {
    Object.assign(regs, { bh: 0, cx: readVbe(call, Vbe.XOffset), dx: readVbe(call, Vbe.YOffset) });
  } else if ((regs.bl & 0x7f) === 0) {
    writeVbe(call, Vbe.XOffset, regs.cx);
    writeVbe(call, Vbe.YOffset, regs.dx);
  } else {
    return false;
  }
  return true;
}

function dacWidth(call: BiosCall): boolean {
  const { regs } = call;
  const others = (readVbe(call, Vbe.Enable) & ~Enable.WideDac) | Enable.KeepMemory;
  if (regs.bl === 0) writeVbe(call, Vbe.Enable, others | (regs.bh >= 8 ? Enable.WideDac : 0));
  regs.bh = readVbe(call, Vbe.Enable) & Enable.WideDac ? 8 : 6;
  return regs.bl <= 1;
}

/** An entry is blue, green, red and a spare byte. */
function paletteData(call: BiosCall): boolean {
  const { regs, memory } = call;
  const table = call.address(Seg.ES, regs.di);
  if (regs.dx + regs.cx > 256 || (regs.bl & 0x7f) > 1) return false;
  if (regs.bl === 1) {
    memory.writeBytes(
      table,
      readDac(call, regs.dx, regs.cx).flatMap((colour) => [...colour.toReversed(), 0]),
    );
  } else {
    for (let i = 0; i < regs.cx; i++) writeDac(call, regs.dx + i, memory.readBytes(table + 4 * i, 3).reverse());
  }
  return true;
}
