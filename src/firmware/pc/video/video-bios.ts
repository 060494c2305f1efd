/** The video BIOS. All that it remembers is in the BIOS data area and the VGA's registers. */
import { merge } from "../../../core/bits.ts";
import { Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall, Functions, Service } from "../call.ts";
import type { PcHardware } from "../hardware.ts";
import { DATA_AREA } from "../layout.ts";
import { pack, u16, u32, zeros } from "../pack.ts";
import { Entry } from "../rom.ts";
import { paletteFunctions, setCgaColours } from "./colours.ts";
import { fontFunctions } from "./fonts.ts";
import { Model, VIDEO_MODES } from "./modes.ts";
import { Sequencer, VgaPort } from "./registers.ts";
import { videoRom } from "./rom.ts";
import { initialiseVideo, KEEP_MEMORY, ModeOption, NO_CURSOR_EMULATION, PAGES, setMode } from "./set-mode.ts";
import { textFunctions } from "./text.ts";
import { vbeService, vbeWindowFunction } from "./vbe.ts";

const COLOUR_VGA = 0x08;
const MEMORY_256_KIB = 3;
const SCREEN_OFF = 0x20;
/** The part of the data area that function 1Bh copies. */
const VIDEO_DATA = { start: DATA_AREA + 0x49, length: 30 };

/** Sets a bit of the data area from AL, and returns the function's number to say so. */
function option(field: "modeSetOptions" | "videoControl", bit: number, setBy: 0 | 1): Service {
  return ({ regs, bda }) => {
    bda[field] = merge(bda[field], regs.al === setBy ? bit : 0, bit);
    regs.al = regs.ah;
  };
}

/** Function 12h, by BL. */
const alternateFunctions: Functions = {
  0x10: ({ regs, bda }) => {
    regs.bh = bda.crtcPort === VgaPort.MonochromeCrtc ? 1 : 0;
    regs.bl = MEMORY_256_KIB;
    regs.cx = bda.videoSwitches & 0x0f;
  },
  // Text has 400 lines only.
  0x30: ({ regs }) => {
    if (regs.al === 2) regs.al = regs.ah;
  },
  0x31: option("modeSetOptions", ModeOption.KeepPalette, 1),
  0x33: option("modeSetOptions", ModeOption.SumToGrey, 0),
  0x34: option("videoControl", NO_CURSOR_EMULATION, 1),
  0x36: (call) => {
    const clocking = call.inIndexed(VgaPort.Sequencer, Sequencer.Clocking);
    call.outIndexed(VgaPort.Sequencer, Sequencer.Clocking, merge(clocking, call.regs.al ? SCREEN_OFF : 0, SCREEN_OFF));
    call.regs.al = call.regs.ah;
  },
};

function stateInformation(call: BiosCall): void {
  const { regs, bda, memory } = call;
  const mode = VIDEO_MODES[bda.videoMode];
  const lines = mode?.model === Model.Text ? 400 : (mode?.height ?? 480);
  const block = pack(
    u32(videoRom.staticFunctionality),
    memory.readBytes(VIDEO_DATA.start, VIDEO_DATA.length),
    [bda.lastRow + 1, ...u16(bda.characterHeight), COLOUR_VGA, 0],
    [...u16(1 << (mode?.bitsPerPixel ?? 8)), PAGES, [200, 350, 400, 480].indexOf(lines)],
    [...zeros(6), MEMORY_256_KIB, ...zeros(14)],
  );
  memory.writeBytes(call.address(Seg.ES, regs.di), block);
  regs.al = regs.ah;
}

/** The services of the video ROM, by their entry. */
export function videoBios({ terminal }: PcHardware): Functions {
  const unsupported: Service = (call) => call.missing("video BIOS", call.regs.ah);
  const by =
    (register: "ah" | "al" | "bl", functions: Functions): Service =>
    (call) =>
      (functions[call.regs[register]] ?? unsupported)(call);
  const service = by("ah", {
    ...textFunctions(terminal),
    0x00: (call) => {
      terminal.refresh();
      setMode(call, call.regs.al);
      terminal.refresh();
    },
    0x0b: setCgaColours,
    0x0f: ({ regs, bda }) =>
      Object.assign(regs, {
        al: bda.videoMode | (bda.videoControl & KEEP_MEMORY),
        ah: bda.columns,
        bh: bda.activePage,
      }),
    0x10: by("al", paletteFunctions),
    0x11: by("al", fontFunctions),
    0x12: by("bl", alternateFunctions),
    0x1a: ({ regs }) => Object.assign(regs, { bx: regs.al === 0 ? COLOUR_VGA : regs.bx, al: regs.ah }),
    0x1b: stateInformation,
    0x4f: vbeService,
  });
  return {
    [Entry.VideoInit]: initialiseVideo,
    [Entry.VbeWindow]: vbeWindowFunction,
    [Entry.Video]: service,
  };
}
