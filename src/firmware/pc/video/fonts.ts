/** INT 10h function 11h: the character generator. */
import { Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall, Functions, Service } from "../call.ts";
import { farPointer, linear } from "../pack.ts";
import { Vector } from "../rom.ts";
import { Sequencer, VgaPort } from "./registers.ts";
import { videoRom } from "./rom.ts";
import { loadFont, setCharacterHeight } from "./set-mode.ts";

type Height = keyof typeof videoRom.fonts;

/** In AL: make the screen's rows fit the font too. */
const RECALCULATE = 0x10;

function callersFont({ cpu, regs }: BiosCall): number {
  return farPointer(cpu.segment(Seg.ES).selector, regs.bp);
}

/** The caller's font, unless a height names one of the ROM's. */
function textFont(height?: Height): Service {
  return (call) => {
    const { al, bl, bh, cx, dx } = call.regs;
    const source = height
      ? { address: linear(videoRom.fonts[height]), height, first: 0, count: 256 }
      : { address: linear(callersFont(call)), height: bh, first: dx, count: cx };
    loadFont(call, { ...source, block: bl });
    if (al & RECALCULATE) setCharacterHeight(call, source.height);
  };
}

function graphicsFont(height?: Height): Service {
  return (call) => {
    const { regs, bda } = call;
    call.setVector(Vector.GraphicsFont, height ? videoRom.fonts[height] : callersFont(call));
    bda.characterHeight = height ?? regs.cx;
    bda.lastRow = ([regs.dl, 14, 25, 43][regs.bl] ?? 25) - 1;
  };
}

function fontInformation(call: BiosCall): void {
  const { regs, bda } = call;
  const { fonts, noAlternates } = videoRom;
  const vectors = [call.vector(Vector.UpperFont), call.vector(Vector.GraphicsFont)];
  const pointers = [...vectors, fonts[14], fonts[8], fonts[8] + 128 * 8, noAlternates, fonts[16], noAlternates];
  if (regs.bh < pointers.length) call.returnPointer("bp", pointers[regs.bh]);
  regs.cx = bda.characterHeight;
  regs.dl = bda.lastRow;
}

/** By AL. */
export const fontFunctions: Functions = {
  0x00: textFont(),
  0x01: textFont(14),
  0x02: textFont(8),
  0x03: (call) => call.outIndexed(VgaPort.Sequencer, Sequencer.CharacterMap, call.regs.bl),
  0x04: textFont(16),
  0x10: textFont(),
  0x11: textFont(14),
  0x12: textFont(8),
  0x14: textFont(16),
  0x20: (call) => call.setVector(Vector.UpperFont, callersFont(call)),
  0x21: graphicsFont(),
  0x22: graphicsFont(14),
  0x23: graphicsFont(8),
  0x24: graphicsFont(16),
  0x30: fontInformation,
};
