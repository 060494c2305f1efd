/** The video BIOS's option ROM. Another system BIOS can run it too. */
import { KiB } from "../../../core/bits.ts";
import { cp437Font } from "../font/cp437.ts";
import { VIDEO_ROM } from "../layout.ts";
import { ascii, cString, u16, u32, withChecksum, zeros } from "../pack.ts";
import { Entry, op, Rom } from "../rom.ts";
import { VIDEO_MODES } from "./modes.ts";
import { VBE_MODES } from "./vbe-modes.ts";

const SIZE = 16 * KiB;
const LAST_IMAGE = 0x80;
const END_OF_LIST = 0xffff;

function build() {
  const rom = new Rom(VIDEO_ROM, SIZE, 0x30);
  rom.put(0, 0x55, 0xaa, SIZE / 512, op.service(Entry.VideoInit), op.retf);
  // Programs look here to tell a compatible card.
  rom.put(0x1e, ascii("IBM"));
  const pciData = rom.add(ascii("PCIR"), u16(0x1234, 0x1111, 0, 24), 0, [0, 0, 3], u16(SIZE / 512, 1), 0, LAST_IMAGE);
  rom.put(0x18, u16(pciData));
  const modeBits = Object.keys(VIDEO_MODES).reduce((mask, mode) => mask | (1 << Number(mode)), 0);
  const pointers = {
    service: rom.add(op.service(Entry.Video), op.iret),
    windowFunction: rom.add(op.service(Entry.VbeWindow), op.retf),
    fonts: { 8: rom.add(cp437Font(8)), 14: rom.add(cp437Font(14)), 16: rom.add(cp437Font(16)) },
    /** The list of the glyphs that differ at 9 dots wide. */
    noAlternates: rom.add(0),
    /** The modes, 400 scan lines, eight fonts of which two are active, and the functions that there are. */
    staticFunctionality: rom.add(u32(modeBits), zeros(3), 0x04, 8, 2, 0xf7, 0x0c, zeros(4)),
    vbeModes: rom.add(u16(...VBE_MODES.keys(), END_OF_LIST)),
    name: rom.add(cString("gxemul-ts VGA")),
  };
  return { ...pointers, bytes: withChecksum(rom.bytes, SIZE - 1) };
}

/** The image, and real-mode pointers to what is in it. */
export const videoRom = build();
