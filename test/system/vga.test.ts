/** Does the same to our VGA and to QEMU's, through its qtest protocol, and compares what they read and show. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../src/core/random.ts";
import { need, scratchFolder } from "../support/tools.ts";
import { vgaCard, vgaDriver } from "../support/vga.ts";

const folder = scratchFolder();
const SUFFIXES = { 1: "b", 2: "w" };

/** Our card, with a record of each access as a qtest command and the value that it gave. */
function recordedCard() {
  const { io, memory, screen } = vgaCard();
  const script = [];
  const random = new Random(1);
  const out = (port, size, value) => {
    io.write(port, size, value);
    script.push({ command: `out${SUFFIXES[size]} ${port} ${value}` });
  };
  const readPort = (port) => {
    io.read(port, 1);
    script.push({ command: `inb ${port}` });
  };
  const byte = () => random.next() & 0xff;
  return {
    ...vgaDriver(out, readPort),
    ...{ script, screen, byte },
    read: (address) => script.push({ command: `readb ${address}`, value: memory.read(address, 1) }),
    scribble(address, length) {
      const bytes = Buffer.from(Array.from({ length }, byte));
      for (const [offset, value] of bytes.entries()) memory.write(address + offset, 1, value);
      script.push({ command: `write ${address} ${length} 0x${bytes.toString("hex")}` });
    },
  };
}

async function underQemu(script) {
  const [monitorPath, dump] = [join(folder, "monitor"), join(folder, "screen.ppm")];
  const options = "-M pc -S -nic none -display none -vga std -qtest stdio -qtest-log /dev/null -qmp".split(" ");
  const program = need("qemu-system-x86_64", "qemu-system-x86");
  const qemu = spawn(program, [...options, `unix:${monitorPath},server=on,wait=off`], { timeout: 100_000 });
  const exited = once(qemu, "exit");
  onTestFinished(() => qemu.kill() && exited);
  qemu.stdin.write(script.map(({ command }) => `${command}\n`).join(""));
  const values = [];
  for await (const line of createInterface(qemu.stdout)) {
    if (values.push(Number(line.slice("OK ".length))) === script.length) break;
  }
  const monitor = connect(monitorPath);
  monitor.write(JSON.stringify({ execute: "qmp_capabilities" }));
  monitor.write(JSON.stringify({ execute: "screendump", arguments: { filename: dump }, id: "dumped" }));
  for await (const line of createInterface(monitor)) if (line.includes("dumped")) break;
  monitor.destroy();
  const file = readFileSync(dump);
  const [header, width, height] = /^P6\s(\d+) (\d+)\s255\s/.exec(file.toString("latin1", 0, 32));
  return { values, size: [Number(width), Number(height)], pixels: file.subarray(header.length) };
}

function vbe(depth) {
  return (card) => {
    card.setMode("planar");
    for (const [index, value] of [320, 200, depth, 1, 0, 328].entries()) card.dispi(index + 1, value);
    card.dispi(9, 3);
    for (const bank of [0, 1]) {
      card.dispi(5, bank);
      card.scribble(0xa0000, 0x10000);
    }
  };
}

const SCENES = {
  "every write mode, read mode and logical function": (card) => {
    card.setMode("planar");
    for (let step = 0; step < 1500; step++) {
      card.sequencer(2, card.byte() & 0x0f);
      for (const [index, mask] of [0x0f, 0x0f, 0x0f, 0x1f, 0x03, 0x0b].entries())
        card.graphics(index, card.byte() & mask);
      card.graphics(7, card.byte() & 0x0f);
      card.graphics(8, card.byte());
      card.read(0xa0000 + card.byte());
      card.scribble(0xa0000 + card.byte(), 2);
    }
  },
  "a split screen with a start address and a colour select": (card) => {
    card.setMode("planar");
    for (const planes of [1, 2, 4, 8]) {
      card.sequencer(2, planes);
      card.scribble(0xa0000, 40_000);
    }
    for (const [index, value] of Object.entries({ 0x09: 0, 0x0d: 7, 0x18: 20 })) card.crtc(Number(index), value);
    card.attribute(0x10, 0x81);
    card.attribute(0x14, 0x09);
  },
  "mode 13h": (card) => {
    card.setMode("chained");
    card.scribble(0xa0000, 64_000);
  },
  "unchained 256 colours": (card) => {
    card.setMode("chained");
    card.sequencer(4, 0x06);
    card.crtc(0x14, 0);
    card.crtc(0x17, 0xe3);
    card.crtc(0x0c, 0x10);
    for (const planes of [1, 2, 4, 8]) {
      card.sequencer(2, planes);
      card.scribble(0xa1000, 16_000);
    }
  },
  "CGA's four colours": (card) => {
    card.setMode("cga");
    card.scribble(0xb8000, 0x4000);
  },
  "text in two fonts": (card) => {
    card.setMode("planar");
    card.sequencer(2, 4);
    card.scribble(0xa0000, 0x8000);
    card.setMode("text");
    card.sequencer(3, 0x04);
    card.crtc(0x0a, 0x20);
    // QEMU does not blink, and repeats the eighth dot of more characters than IBM's manual says.
    card.attribute(0x10, 0);
    card.scribble(0xb8000, 4000);
  },
  // QEMU drops writes to the planes while this mode is on, so they are filled first.
  "VBE at 4 bits": (card) => {
    SCENES["a split screen with a start address and a colour select"](card);
    for (const [index, value] of [320, 200, 4, 0x81, 0, 328].entries()) card.dispi(index + 1, value);
    card.dispi(9, 3);
  },
  ...Object.fromEntries([8, 15, 16, 24, 32].map((depth) => [`VBE at ${depth} bits`, vbe(depth)])),
};

test.each(Object.keys(SCENES))("%s is as under QEMU", async (name) => {
  const card = recordedCard();
  SCENES[name](card);
  const { values, size, pixels } = await underQemu(card.script);
  expect(card.script.find(({ value }, index) => value !== undefined && value !== values[index])).toBeUndefined();
  const { frame } = card.screen.refresh();
  expect([frame.width, frame.height]).toEqual(size);
  // QEMU fills the low bits in another way when it widens a colour.
  const significant = /1[56] bits/.test(name) ? 0xf8 : /(24|32) bits/.test(name) ? 0xff : 0xfc;
  const ours = frame.pixels.filter((_, index) => index % 4 < 3);
  expect(pixels.findIndex((byte, index) => (byte ^ ours[index]) & significant)).toBe(-1);
  expect(new Set(ours).size).toBeGreaterThan(3);
});
