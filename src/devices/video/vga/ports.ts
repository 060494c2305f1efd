import type { Clock } from "../../../core/clock.ts";
import { type DeviceRegister, type IoRegion, registers8 } from "../../../core/device.ts";
import { stored } from "../../registers.ts";
import { Dispi, Enable } from "./dispi.ts";
import { inputStatus } from "./raster.ts";
import { Crtc, CrtcBit, Misc, PALETTE_ADDRESS_SOURCE, type VgaState } from "./registers.ts";

/** The first port, and how many follow it. */
export const VGA_PORTS = { base: 0x3b0, size: 0x30 };

const FLOATING = 0xff;
const ATTRIBUTE_INDEX = 0x1f;
/** In Input Status 0: a colour monitor is attached. */
const SWITCH_SENSE = 0x10;

/** @param accessChanged Runs when the way that the CPU reaches video memory may have changed. */
export function vgaPorts(state: VgaState, clock: Clock, accessChanged: () => void): IoRegion {
  const { sequencer, graphics, attribute, dac } = state;
  const data = (name: string, bank: VgaState["graphics"]): DeviceRegister => ({
    name,
    read: () => bank.data[bank.index] ?? 0,
    write(value) {
      bank.data[bank.index] = value;
      accessChanged();
    },
  });
  const colourBits = () => (state.dispi.data[Dispi.ENABLE] & Enable.DAC_8BIT ? 0xff : 0x3f);
  const nextColour = (index: "readIndex" | "writeIndex") => {
    const at = dac[index];
    dac[index] = (at + 1) % dac.colours.length;
    return at;
  };

  const ports: Record<number, DeviceRegister> = {
    ...crtcPorts(state, clock, 0x3b0),
    ...crtcPorts(state, clock, 0x3d0),
    0x3c0: { name: "Attribute Address", read: () => attribute.index, write: (value) => writeAttribute(state, value) },
    0x3c1: { name: "Attribute Data", read: () => attribute.data[attribute.index & ATTRIBUTE_INDEX] ?? 0 },
    0x3c2: { name: "Input Status 0", read: () => SWITCH_SENSE, write: (value) => (state.misc = value) },
    0x3c3: { name: "Video Subsystem Enable", read: () => 1 },
    0x3c4: stored("Sequencer Address", sequencer, "index"),
    0x3c5: data("Sequencer Data", sequencer),
    0x3c6: stored("PEL Mask", dac, "mask"),
    0x3c7: {
      name: "DAC State",
      read: () => (dac.reading ? 3 : 0),
      write: (entry) => Object.assign(dac, { readIndex: 3 * entry, reading: true }),
    },
    0x3c8: {
      name: "Palette Address",
      read: () => Math.floor(dac.writeIndex / 3),
      write: (entry) => Object.assign(dac, { writeIndex: 3 * entry, reading: false }),
    },
    0x3c9: {
      name: "Palette Data",
      read: () => dac.colours[nextColour("readIndex")],
      write: (value) => (dac.colours[nextColour("writeIndex")] = value & colourBits()),
    },
    0x3ca: { name: "Feature Control", read: () => state.featureControl },
    0x3cc: { name: "Miscellaneous Output", read: () => state.misc },
    0x3ce: stored("Graphics Address", graphics, "index"),
    0x3cf: data("Graphics Data", graphics),
  };
  const byOffset = Object.entries(ports).map(([port, register]) => [Number(port) - VGA_PORTS.base, register]);
  return registers8(VGA_PORTS.size, Object.fromEntries(byOffset));
}

/** These answer either at the monochrome adapter's addresses or at the colour adapter's. */
function crtcPorts(state: VgaState, clock: Clock, base: 0x3b0 | 0x3d0): Record<number, DeviceRegister> {
  const { crtc } = state;
  const selected = () => ((state.misc & Misc.ColourAddresses) !== 0) === (base === 0x3d0);
  const port = (name: string, read: () => number, write: (value: number) => void): DeviceRegister => ({
    name,
    read: () => (selected() ? read() : FLOATING),
    write: (value) => selected() && write(value),
  });
  const readStatus = () => {
    state.attributeDataNext = false;
    return inputStatus(state, clock.now());
  };
  return {
    [base + 0x4]: port(
      "CRTC Address",
      () => crtc.index,
      (value) => (crtc.index = value),
    ),
    [base + 0x5]: port(
      "CRTC Data",
      () => crtc.data[crtc.index] ?? 0,
      (value) => writeCrtc(state, value),
    ),
    [base + 0xa]: port("Input Status 1", readStatus, (value) => (state.featureControl = value)),
  };
}

function writeCrtc({ crtc: { index, data } }: VgaState, value: number): void {
  const locked = index <= Crtc.Overflow && data[Crtc.VerticalRetraceEnd] & CrtcBit.Protect;
  const writable = !locked ? 0xff : index === Crtc.Overflow ? CrtcBit.LineCompare8 : 0;
  data[index] = (data[index] & ~writable) | (value & writable);
}

function writeAttribute(state: VgaState, value: number): void {
  const { attribute } = state;
  if (state.attributeDataNext) attribute.data[attribute.index & ATTRIBUTE_INDEX] = value;
  else attribute.index = value & (ATTRIBUTE_INDEX | PALETTE_ADDRESS_SOURCE);
  state.attributeDataNext = !state.attributeDataNext;
}
