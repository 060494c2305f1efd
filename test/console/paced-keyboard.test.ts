import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { LONGEST_PASTE, PacedKeyboard } from "../../src/console/paced-keyboard.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function paced() {
  const guest = { paused: false, got: [] };
  const send = (code, down) => guest.got.push((down ? "+" : "-") + code.replace("Key", ""));
  return { guest, keyboard: new PacedKeyboard(send, () => guest.paused) };
}

test("a paste waits through a pause, and keys pressed meanwhile follow it", () => {
  const { guest, keyboard } = paced();
  keyboard.paste("abc");
  for (const down of [true, false]) keyboard.key("Enter", down);
  guest.paused = true;
  vi.advanceTimersByTime(60_000);
  expect(guest.got.join(" ")).toBe("+A -A");
  guest.paused = false;
  vi.runAllTimers();
  expect(guest.got.join(" ")).toBe("+A -A +B -B +C -C +Enter -Enter");
});

test("a paste that is stopped leaves no key held down", () => {
  const { guest, keyboard } = paced();
  keyboard.key("Tab", true);
  keyboard.paste("abc");
  keyboard.key("Tab", false);
  keyboard.stop();
  vi.runAllTimers();
  expect(guest.got.join(" ")).toBe("+Tab +A -A -Tab");
});

test("only so much can wait", () => {
  const { guest, keyboard } = paced();
  guest.paused = true;
  for (const text of ["a".repeat(LONGEST_PASTE - 1), "bcd", "e"]) keyboard.paste(text);
  expect([keyboard.key("Enter", true), keyboard.waiting]).toEqual([false, LONGEST_PASTE]);
});
