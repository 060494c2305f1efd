import { expect, test } from "vitest";
import { Lk201 } from "../../../src/devices/input/lk201.ts";
import { Vsxxx } from "../../../src/devices/input/vsxxx.ts";

/** What a device sends on hearing `bytes`, and what it had yet to send. */
function reply(device, ...bytes) {
  for (const byte of bytes) device.write(byte);
  return Array.from({ length: device.available }, () => device.read());
}

function strike(keyboard, ...keys) {
  for (const key of keys) keyboard.key(key, true);
  for (const key of keys.toReversed()) keyboard.key(key, false);
  return reply(keyboard);
}

test("by default the LK201 reports the release of Shift, but not of a letter", () => {
  expect(strike(new Lk201(), "ShiftRight", "KeyA")).toEqual([0xae, 0xc2, 0xb3]);
});

test("in down/up mode a release repeats the code, and the last is ALL UPS", () => {
  const keyboard = new Lk201();
  expect(reply(keyboard, 0x8e)).toEqual([0xba]);
  expect(strike(keyboard, "ControlLeft", "KeyC")).toEqual([0xaf, 0xce, 0xce, 0xb3]);
});

test("keys have the codes of the LK201's table", () => {
  const codes = { Escape: 0x71, Enter: 0xbd, Space: 0xd4, KeyN: 0xde, Slash: 0xf3, Quote: 0xfb, Numpad6: 0x9b };
  expect(Object.keys(codes).flatMap((key) => strike(new Lk201(), key))).toEqual(Object.values(codes));
});

test("the LK201 tells who it is, and takes no parameter for a command", () => {
  expect(reply(new Lk201(), 0x13, 0x8e, 0xab, 0xfd)).toEqual([1, 0, 1, 0, 0, 0]);
});

test("the mouse tests itself, and reports only when asked or streaming", () => {
  const mouse = new Vsxxx();
  expect(reply(mouse, 0x54)).toEqual([0xa2, 0x02, 0, 0]);
  mouse.move({ dx: -3, dy: -4, wheel: 0, buttons: 1 });
  expect([reply(mouse), reply(mouse, 0x50)]).toEqual([[], [0x8c, 3, 4]]);
  mouse.write(0x52);
  mouse.move({ dx: 200, dy: 5, wheel: 0, buttons: 2 });
  expect(reply(mouse)).toEqual([0x91, 127, 5, 0x99, 73, 0]);
});
