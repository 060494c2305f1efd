/** INT 10h functions 0Bh and 10h: the palette registers and the DAC. */
import { merge } from "../../../core/bits.ts";
import { Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall, Functions } from "../call.ts";
import { Model, VIDEO_MODES } from "./modes.ts";
import { toGrey } from "./palettes.ts";
import { Attribute, readAttribute, readDac, VgaPort, writeAttribute, writeDac } from "./registers.ts";

const BLINK = 0x08;
const SIXTEEN_PAGES = 0x80;
/** In a CGA's colour register. */
const CGA = { background: 0x0f, bright: 0x10, palette: 0x20 };
/** The sixteen palette registers, then the border. */
const ALL_COLOURS = [...Array(16).keys(), Attribute.Overscan];

function changeAttribute(call: BiosCall, index: Attribute, mask: number, set: boolean): void {
  writeAttribute(call, index, merge(readAttribute(call, index), set ? mask : 0, mask));
}

function table(call: BiosCall): number {
  return call.address(Seg.ES, call.regs.dx);
}

function dacCount({ regs }: BiosCall): number {
  return Math.min(regs.cx, 256);
}

function pageShift(call: BiosCall): number {
  return readAttribute(call, Attribute.Mode) & SIXTEEN_PAGES ? 0 : 2;
}

/** By AL. */
export const paletteFunctions: Functions = {
  0x00: (call) => call.regs.bl <= Attribute.ColourSelect && writeAttribute(call, call.regs.bl, call.regs.bh),
  0x01: (call) => writeAttribute(call, Attribute.Overscan, call.regs.bh),
  0x02: (call) => {
    for (const [i, index] of ALL_COLOURS.entries()) writeAttribute(call, index, call.memory.read(table(call) + i, 1));
  },
  0x03: (call) => changeAttribute(call, Attribute.Mode, BLINK, (call.regs.bl & 1) !== 0),
  0x07: (call) => (call.regs.bh = readAttribute(call, Math.min(call.regs.bl, Attribute.ColourSelect))),
  0x08: (call) => (call.regs.bh = readAttribute(call, Attribute.Overscan)),
  0x09: (call) =>
    call.memory.writeBytes(
      table(call),
      ALL_COLOURS.map((index) => readAttribute(call, index)),
    ),
  0x10: (call) => writeDac(call, call.regs.bl, [call.regs.dh, call.regs.ch, call.regs.cl]),
  0x12: (call) => writeDac(call, call.regs.bl, call.memory.readBytes(table(call), 3 * dacCount(call))),
  0x13: (call) => {
    const { bl, bh } = call.regs;
    if (bl === 0) changeAttribute(call, Attribute.Mode, SIXTEEN_PAGES, bh !== 0);
    else writeAttribute(call, Attribute.ColourSelect, bh << pageShift(call));
  },
  0x15: (call) => ([[call.regs.dh, call.regs.ch, call.regs.cl]] = readDac(call, call.regs.bl, 1)),
  0x17: (call) => call.memory.writeBytes(table(call), readDac(call, call.regs.bl, dacCount(call)).flat()),
  0x18: (call) => call.out(VgaPort.PixelMask, call.regs.bl),
  0x19: (call) => (call.regs.bx = call.in(VgaPort.PixelMask)),
  0x1a: (call) => {
    call.regs.bl = pageShift(call) === 0 ? 1 : 0;
    call.regs.bh = readAttribute(call, Attribute.ColourSelect) >> pageShift(call);
  },
  0x1b: (call) => writeDac(call, call.regs.bl, readDac(call, call.regs.bl, dacCount(call)).flatMap(toGrey)),
};

/** Does with the palette registers what a CGA's colour register would do. */
export function setCgaColours(call: BiosCall): void {
  const { regs, bda } = call;
  const mode = VIDEO_MODES[bda.videoMode];
  const colours =
    regs.bh === 0
      ? merge(bda.cgaPalette, regs.bl, CGA.background | CGA.bright)
      : merge(bda.cgaPalette, regs.bl & 1 ? CGA.palette : 0, CGA.palette);
  bda.cgaPalette = colours;
  if (regs.bh === 0) {
    const background = (colours & 7) | ((colours & 8) << 1);
    writeAttribute(call, Attribute.Overscan, background);
    if (mode?.model !== Model.Text) writeAttribute(call, mode?.bitsPerPixel === 1 ? 1 : 0, background);
  }
  if (mode?.bitsPerPixel !== 2) return;
  for (let i = 1; i <= 3; i++)
    writeAttribute(call, i, (colours & CGA.bright) | (2 * i) | (colours & CGA.palette ? 1 : 0));
}
