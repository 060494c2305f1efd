import { Bus } from "../../src/core/bus.ts";
import { resetState } from "../../src/core/state.ts";
import { Vga } from "../../src/devices/video/vga/vga.ts";
import { manualClock } from "./hardware.ts";
import { videoMemory } from "./screens.ts";

/** The standard modes, by the values in IBM's register tables. */
const MODES = {
  text: {
    misc: 0x67,
    sequencer: "03 00 03 00 02",
    crtc: "5f 4f 50 82 55 81 bf 1f 00 4f 0d 0e 00 00 00 00 9c 8e 8f 28 1f 96 b9 a3 ff",
    graphics: "00 00 00 00 00 10 0e 00 ff",
    attribute: "0c 00 0f 08 00",
  },
  cga: {
    misc: 0x63,
    sequencer: "03 09 03 00 02",
    crtc: "2d 27 28 90 2b 80 bf 1f 00 c1 00 00 00 00 00 00 9c 8e 8f 14 00 96 b9 a2 ff",
    graphics: "00 00 00 00 00 30 0f 00 ff",
    attribute: "01 00 03 00 00",
  },
  planar: {
    misc: 0xe3,
    sequencer: "03 01 0f 00 06",
    crtc: "5f 4f 50 82 54 80 0b 3e 00 40 00 00 00 00 00 00 ea 8c df 28 00 e7 04 e3 ff",
    graphics: "00 00 00 00 00 00 05 0f ff",
    attribute: "01 00 0f 00 00",
  },
  chained: {
    misc: 0x63,
    sequencer: "03 01 0f 00 0e",
    crtc: "5f 4f 50 82 54 80 bf 1f 00 41 00 00 00 00 00 00 9c 8e 8f 28 40 96 b9 a3 ff",
    graphics: "00 00 00 00 00 40 05 0f ff",
    attribute: "41 00 0f 00 00",
  },
};

const bytesOf = (text) => [...Buffer.from(text.replaceAll(" ", ""), "hex")];

/** What a video BIOS does, over `out(port, size, value)` and `read(port)`. */
export function vgaDriver(out, read) {
  const indexed = (port) => (index, value) => out(port, 2, index | (value << 8));
  const driver = {
    sequencer: indexed(0x3c4),
    graphics: indexed(0x3ce),
    crtc: indexed(0x3d4),
    attribute(index, value) {
      read(0x3da);
      for (const byte of [index, value, 0x20]) out(0x3c0, 1, byte);
    },
    dispi(index, value) {
      out(0x1ce, 2, index);
      out(0x1cf, 2, value);
    },
    /** Colour n has the low six bits of n as its red, and the other two as its green. */
    setMode(name) {
      const mode = MODES[name];
      out(0x3c2, 1, mode.misc);
      driver.crtc(0x11, 0);
      for (const bank of ["sequencer", "crtc", "graphics"]) {
        for (const [index, value] of bytesOf(mode[bank]).entries()) driver[bank](index, value);
      }
      for (const [index, value] of [...Array(16).keys(), ...bytesOf(mode.attribute)].entries()) {
        driver.attribute(index, value);
      }
      out(0x3c6, 1, 0xff);
      out(0x3c8, 1, 0);
      for (let n = 0; n < 256; n++) for (const value of [n & 63, n >> 6, 0]) out(0x3c9, 1, value);
    },
  };
  return driver;
}

/** A VGA that was just switched on, alone on its buses. */
export function vgaCard() {
  const [io, memory, clock] = [new Bus(), new Bus(), manualClock()];
  const vga = new Vga(videoMemory(Vga.MEMORY_SIZE), clock);
  vga.pci.connect({ io, memory, dma: memory, interruptChanged() {} });
  for (const part of [vga, vga.pci]) resetState(part);
  return { vga, io, memory, clock, screen: vga.screen };
}
