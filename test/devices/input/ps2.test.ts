import { expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { I8042 } from "../../../src/devices/input/i8042.ts";
import { Pl050 } from "../../../src/devices/input/pl050.ts";
import { Ps2Keyboard } from "../../../src/devices/input/ps2-keyboard.ts";
import { Ps2Mouse } from "../../../src/devices/input/ps2-mouse.ts";
import { probeLine } from "../../support/hardware.ts";

function controller(mode = 0x03) {
  const events = [];
  const wiring = {
    keyboard: new Ps2Keyboard(),
    mouse: new Ps2Mouse(),
    keyboardIrq: probeLine(),
    mouseIrq: probeLine(),
    setA20: (enabled) => events.push(`a20 ${enabled}`),
    resetCpu: () => events.push("reset"),
    log: silentLog,
  };
  const chip = new I8042(wiring);
  /** All that can be read, in hexadecimal. The mouse's bytes have an m. */
  const drain = () => {
    const bytes = [];
    for (let status = chip.commandPort.read(0, 1); status & 1; status = chip.commandPort.read(0, 1)) {
      bytes.push((status & 0x20 ? "m" : "") + chip.registers.read(0, 1).toString(16).padStart(2, "0"));
    }
    return bytes.join(" ");
  };
  const send = (command, ...data) => {
    if (command) chip.commandPort.write(0, 1, command);
    for (const byte of data) chip.registers.write(0, 1, byte);
    return drain();
  };
  const tap = (...codes) => {
    for (const code of codes) for (const down of [true, false]) wiring.keyboard.key(code, down);
    return drain();
  };
  const toMouse = (...bytes) => bytes.map((byte) => send(0xd4, byte)).join(" ");
  send(0x60, mode);
  return { ...wiring, events, drain, send, tap, toMouse };
}

test("keys arrive in set 2, with an interrupt for each byte", () => {
  const { tap, keyboardIrq } = controller();
  expect(tap("KeyA", "ArrowUp", "NoSuchKey")).toBe("1c f0 1c e0 75 e0 f0 75");
  expect([keyboardIrq.edges, keyboardIrq.raised]).toEqual([8, false]);
});

test("translation gives set 1, and changes the keyboard's identity too", () => {
  const { tap, send } = controller(0x43);
  expect(tap("KeyA", "ArrowUp", "F7", "Pause")).toBe("1e 9e e0 48 e0 c8 41 c1 e1 1d 45 e1 9d c5");
  expect([send(0, 0xf2), send(0, 0xf0, 0)]).toEqual(["fa ab 41", "fa fa 41"]);
});

test("the keyboard resets, echoes, changes set, and stops scanning", () => {
  const { tap, send } = controller();
  expect([send(0, 0xff), send(0, 0xee), send(0, 0xed, 7), send(0, 0x05)]).toEqual(["fa aa", "ee", "fa fa", "fe"]);
  expect([send(0, 0xf0, 1), tap("Escape"), send(0, 0xf0, 3), tap("Escape")]).toEqual([
    "fa fa",
    "01 81",
    "fa fa",
    "08 f0 08",
  ]);
  expect([send(0, 0xf5), tap("KeyA")]).toEqual(["fa", ""]);
});

test("keys wait while the keyboard is disabled, but not without bound", () => {
  const { tap, send } = controller();
  expect([send(0xad), tap("KeyB"), send(0x20), send(0xae)]).toEqual(["", "", "13", "32 f0 32"]);
  expect(tap(...Array(5000).fill("KeyA")).split(" ").length).toBeLessThan(4100);
});

test("the controller tests itself, loops bytes back, and drives A20 and reset", () => {
  const { send, events } = controller();
  expect([send(0xaa), send(0xab), send(0xd3, 0x5a)]).toEqual(["55", "00", "m5a"]);
  expect([send(0xd1, 0xdd), send(0xd0), send(0xdf), send(0xff), send(0xfe)]).toEqual(["", "cd", "", "", ""]);
  expect(events).toEqual(["a20 false", "a20 true", "reset"]);
});

test("the mouse reports once it is enabled, and splits a long move", () => {
  const { toMouse, mouse, drain, mouseIrq } = controller();
  expect(toMouse(0xff, 0xe9)).toBe("mfa maa m00 mfa m00 m02 m64");
  mouse.move({ dx: 1, dy: 1, wheel: 0, buttons: 0 });
  expect([drain(), toMouse(0xf4)]).toEqual(["", "mfa"]);
  mouse.move({ dx: 130, dy: 2, wheel: 1, buttons: 1 });
  expect([mouseIrq.raised, drain()]).toEqual([true, "m29 m7f mfe m09 m03 m00"]);
});

test("three sample rates in a row turn the wheel on", () => {
  const { toMouse, mouse, drain } = controller();
  toMouse(0xf3, 200, 0xf3, 100, 0xf3, 80, 0xf4);
  expect(toMouse(0xf2)).toBe("mfa m03");
  mouse.move({ dx: 0, dy: 0, wheel: -1, buttons: 0 });
  expect(drain()).toBe("m08 m00 m00 mff");
});

test("a PL050 interrupts while it holds a byte", () => {
  const [keyboard, irq] = [new Ps2Keyboard(), probeLine()];
  const { registers } = new Pl050(keyboard, irq);
  registers.write(0x00, 4, 0x14);
  registers.write(0x08, 4, 0xff);
  const next = () => [irq.raised, registers.read(0x04, 4) & 0x10, registers.read(0x08, 4)];
  expect([...next(), ...next(), irq.raised]).toEqual([true, 0x10, 0xfa, true, 0x10, 0xaa, false]);
  expect([0xfe0, 0xfe4, 0xfe8, 0xffc].map((offset) => registers.read(offset, 4))).toEqual([0x50, 0x10, 0x04, 0xb1]);
});
