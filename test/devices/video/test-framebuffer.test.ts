import { expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { TestFramebuffer } from "../../../src/devices/video/test-framebuffer.ts";
import { colourAt, sizeOf, videoMemory } from "../../support/screens.ts";

function framebuffer(watched = true) {
  const fb = new TestFramebuffer(videoMemory(TestFramebuffer.MEMORY_SIZE), watched, silentLog);
  const port = (index) => {
    fb.registers.write(0, 4, index);
    return { get: () => fb.registers.read(0x10, 4), set: (value) => fb.registers.write(0x10, 4, value) };
  };
  return Object.assign(fb, {
    setResolution(width, height) {
      port(1).set(width);
      port(2).set(height);
      port(0).set(1);
    },
    resolution() {
      port(0).set(2);
      return [port(1).get(), port(2).get()];
    },
  });
}

test("the resolution reads as 640 by 480, or as 0 by 0 when nobody watches", () => {
  expect([framebuffer().resolution(), framebuffer(false).resolution()].flat()).toEqual([640, 480, 0, 0]);
});

test("what was drawn keeps its place when the resolution changes", () => {
  const fb = framebuffer();
  fb.memory.write(3 * (640 * 7 + 5), Uint8Array.of(0x11, 0x22, 0x33));
  fb.setResolution(800, 600);
  expect([...sizeOf(fb.screen), colourAt(fb.screen, 5, 7)]).toEqual([800, 600, 0x112233]);
});

test("a resolution that cannot be shown is ignored", () => {
  const fb = framebuffer();
  for (const side of [0, 9, 4000, 0xffff_ffff]) fb.setResolution(side, side);
  expect(fb.resolution()).toEqual([640, 480]);
});
