import { EventEmitter } from "node:events";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { PacedKeyboard } from "../../../src/console/paced-keyboard.ts";
import { Visitor } from "../../../src/console/viewer/visitor.ts";
import { pc } from "../../../src/machines/x86/pc.ts";
import { Machine } from "../../../src/session/loop/machine.ts";
import { machineSetup } from "../../support/hardware.ts";
import { damaged, RUNS } from "../../support/properties.ts";

const SAMPLES = [
  { type: "watch", machine: 0 },
  { type: "drawn" },
  { type: "pause", paused: false },
  { type: "key", machine: 0, code: "KeyA", down: true },
  { type: "paste", machine: 0, text: "Hé\n" },
  { type: "stopPaste", machine: 0 },
  { type: "mouse", machine: 0, dx: -300, dy: 2, wheel: 1, buttons: 1 },
  { type: "serial", machine: 0, port: 0, bytes: [65, 0] },
];
const odd = fc.oneof(fc.constantFrom("constructor", "__proto__", "length", -1, 1, 2 ** 53, 0x7fff), fc.jsonValue());
const messages = fc.constantFrom(...SAMPLES).chain((sample) => {
  const changed = fc.tuple(fc.constantFrom(...Object.keys(sample)), odd);
  return fc.oneof(
    damaged(Buffer.from(JSON.stringify(sample))),
    changed.map(([key, value]) => Buffer.from(JSON.stringify({ ...sample, [key]: value }))),
  );
});

test("any message is either taken by a real machine, or ends its connection", async () => {
  const bios = new Uint8Array(0x1_0000).fill(0x90);
  const machine = new Machine(pc, machineSetup({ bios, memoryMiB: 8, cacheMiB: 2, engine: "interpreter" }));
  const { screens, serialLines } = machine.board;
  const run = { paused: false, machines: [{ screens, serialLines, input: (input) => machine.input(input) }] };
  const refusals = [];
  const socket = Object.assign(new EventEmitter(), { close: (code) => refusals.push(code) });
  const keyboard = new PacedKeyboard(
    (code, down) => machine.input({ kind: "key", code, down }),
    () => run.paused,
  );
  new Visitor(socket, run, [keyboard], () => {});
  onTestFinished(() => socket.emit("close") && keyboard.stop());
  const property = fc.asyncProperty(messages, async (message) => {
    socket.emit("message", message, false);
    await machine.run(machine.instructions + 1);
  });
  await fc.assert(property, RUNS);
  expect(new Set(refusals)).toEqual(new Set([1008]));
  expect(refusals.length).toBeLessThan(RUNS.numRuns);
});
