/** What the CRT controller makes of its registers: the shape of the picture, and where the beam is. */
import { bits } from "../../../core/bits.ts";
import { SECOND } from "../../../core/clock.ts";
import { ClockingMode, Crtc, CrtcBit, CrtcMode, Misc, ROW_SCAN, Sequencer, type VgaState } from "./registers.ts";

/** Addresses here are values of the address counter, which steps once for each character clock. */
export interface Raster {
  readonly columns: number;
  readonly dotsPerColumn: number;
  /** 2 when the dot clock is halved. */
  readonly dotWidth: number;
  readonly lines: number;
  readonly linesPerRow: number;
  readonly doubleScan: boolean;
  readonly firstRowScan: number;
  readonly start: number;
  readonly pitch: number;
  /** After this line, the picture goes on from address 0. */
  readonly splitLine: number;
  /** The offset in the planes that the counter stands for, on one scan line of a row. */
  offsetOf(counter: number, rowScan: number): number;
}

enum InputStatus {
  DisplayDisabled = 0x01,
  VerticalRetrace = 0x08,
}

/** Of 80 by 25 text, for as long as nobody has set up anything that a monitor could follow. */
const STANDARD_TIMING = { lineTime: 31_778, shownPart: 0.8, total: 449, shown: 400, retrace: 412, retraceLines: 2 };

export function crtcRaster(state: VgaState): Raster {
  const crtc = state.crtc.data;
  const clocking = state.sequencer.data[Sequencer.ClockingMode];
  const mode = crtc[Crtc.ModeControl];
  // Chained planes are kept packed, so the doubleword mode that goes with them has nothing to skip.
  const shift = mode & CrtcMode.ByteMode || crtc[Crtc.UnderlineLocation] & CrtcBit.Doubleword ? 0 : 1;
  const fromRowScan = (~mode & (CrtcMode.Address13 | CrtcMode.Address14)) << 13;
  return {
    columns: crtc[Crtc.HorizontalDisplayEnd] + 1,
    dotsPerColumn: clocking & ClockingMode.EightDots ? 8 : 9,
    dotWidth: clocking & ClockingMode.HalfDotClock ? 2 : 1,
    lines: vertical(crtc, Crtc.VerticalDisplayEnd, 1, 6) + 1,
    linesPerRow: (crtc[Crtc.MaximumScanLine] & ROW_SCAN) + 1,
    doubleScan: (crtc[Crtc.MaximumScanLine] & CrtcBit.DoubleScan) !== 0,
    firstRowScan: crtc[Crtc.PresetRowScan] & ROW_SCAN,
    start: crtcAddress(state, Crtc.StartAddressHigh) + bits(crtc[Crtc.PresetRowScan], 6, 5),
    pitch: 2 * crtc[Crtc.Offset],
    splitLine:
      crtc[Crtc.LineCompare] | (bits(crtc[Crtc.Overflow], 4, 4) << 8) | (bits(crtc[Crtc.MaximumScanLine], 6, 6) << 9),
    offsetOf: (counter, rowScan) => (((counter << shift) & ~fromRowScan) | ((rowScan << 13) & fromRowScan)) & 0xffff,
  };
}

export function crtcAddress({ crtc }: VgaState, high: Crtc.StartAddressHigh | Crtc.CursorLocationHigh): number {
  return (crtc.data[high] << 8) | crtc.data[high + 1];
}

/** The Input Status 1 register, at a moment of the machine's time. */
export function inputStatus(state: VgaState, now: number): number {
  const { lineTime, shownPart, total, shown, retrace, retraceLines } = timing(state);
  const line = (now / lineTime) % total;
  const blanked = line >= shown || line % 1 >= shownPart;
  const retracing = line >= retrace && line < retrace + retraceLines;
  return (blanked ? InputStatus.DisplayDisabled : 0) | (retracing ? InputStatus.VerticalRetrace : 0);
}

function timing(state: VgaState): typeof STANDARD_TIMING {
  const crtc = state.crtc.data;
  const { columns, dotsPerColumn, dotWidth, lines } = crtcRaster(state);
  const total = vertical(crtc, Crtc.VerticalTotal, 0, 5) + 2;
  const retrace = vertical(crtc, Crtc.VerticalRetraceStart, 2, 7);
  if (retrace < lines || retrace >= total) return STANDARD_TIMING;
  const allColumns = crtc[Crtc.HorizontalTotal] + 5;
  const dotClock = state.misc & Misc.Clock28MHz ? 28.322e6 : 25.175e6;
  return {
    lineTime: (allColumns * dotsPerColumn * dotWidth * SECOND) / dotClock,
    shownPart: columns / allColumns,
    total,
    shown: lines,
    retrace,
    retraceLines: (crtc[Crtc.VerticalRetraceEnd] - retrace) & 0xf || 16,
  };
}

/** A count of lines, whose bits 8 and 9 are somewhere in the Overflow register. */
function vertical(crtc: Uint8Array, low: Crtc, bit8: number, bit9: number): number {
  const overflow = crtc[Crtc.Overflow];
  return crtc[low] | (bits(overflow, bit8, bit8) << 8) | (bits(overflow, bit9, bit9) << 9);
}
