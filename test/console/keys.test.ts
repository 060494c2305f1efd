import { expect, test } from "vitest";
import { KeyTranslator } from "../../src/console/keys.ts";

/** Holds down each `code=key` in turn and releases all, and tells what the guest got. */
function hold(keys, { composed = false, byPosition = false } = {}) {
  const sent = [];
  const translator = new KeyTranslator((code, down) => sent.push((down ? "+" : "-") + code));
  translator.byPosition = byPosition;
  for (const [code, key] of keys.split(" ").map((pair) => pair.split("="))) translator.down({ code, key, composed });
  translator.releaseAll();
  return sent.join(" ");
}

test("a German z is the guest's z, unless positions are asked for", () => {
  expect([hold("KeyY=z"), hold("KeyY=z", { byPosition: true })]).toEqual(["+KeyZ -KeyZ", "+KeyY -KeyY"]);
});

test("Shift is lifted for a French digit, and added for the character below it", () => {
  expect(hold("ShiftLeft=Shift Digit1=1")).toBe("+ShiftLeft -ShiftLeft +Digit1 +ShiftLeft -Digit1 -ShiftLeft");
  expect(hold("Digit1=&")).toBe("+ShiftLeft +Digit7 -ShiftLeft -Digit7");
});

test("AltGr, and the Control that Windows sends with it, do not reach the character", () => {
  expect(hold("ControlLeft=Control AltRight=AltGraph Minus=\\", { composed: true })).toBe(
    "+ControlLeft -ControlLeft +Backslash +ControlLeft -Backslash -ControlLeft",
  );
});

test("shortcuts and keys without a character pass, and a character that the guest lacks does not", () => {
  expect(hold("ControlLeft=Control KeyC=c F1=F1 BracketLeft=ü")).toBe("+ControlLeft +KeyC +F1 -F1 -KeyC -ControlLeft");
});

test.each(["ü", "€", "𝔸"])("%s is reported as lacking, and presses nothing", (key) => {
  const sent = [];
  const translator = new KeyTranslator((code) => sent.push(code));
  expect([translator.down({ code: "KeyA", key, composed: false }), sent]).toEqual([false, []]);
});
