/** Checksums catch accidents. These files also have nonsense inside frames whose checksums are right. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, test } from "vitest";
import { createMachine } from "../../src/index.ts";
import { readFrames } from "../../src/state/container.ts";
import { writeGuests } from "../support/programs.ts";
import { damaged, expectEventualResultOrClearError } from "../support/properties.ts";
import { forge } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const { echo } = writeGuests(folder);
const NONSENSE = [undefined, null, true, "", "text", 0, -1, 0.5, 2 ** 31, 2 ** 53, Number.NaN, -1n, [], [0], {}];

/** Each place in `value`, as the keys that lead to it. */
function placesOf(value, path = []) {
  const isContainer = typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
  const inner = isContainer ? Object.entries(value).slice(0, Array.isArray(value) ? 4 : undefined) : [];
  return [path, ...inner.flatMap(([key, item]) => placesOf(item, [...path, key]))];
}

function replaced(value, [key, ...rest], item) {
  if (key === undefined) return item;
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: replaced(value[key], rest, item) });
}

describe.each([
  { name: "snapshot", magic: "GXTSSNAP", write: "saveState", read: "loadState" },
  { name: "recording", magic: "GXTSRECD", write: "record", read: "replay" },
])("a $name", ({ name, magic, write, read }) => {
  const [whole, bad] = [join(folder, name), join(folder, `bad ${name}`)];

  async function makeSample() {
    const spec = { machine: "testmips", files: [echo], memory: 1, cache: 1, deterministic: true };
    const machine = await createMachine({ ...spec, [write]: whole });
    await machine.run({ instructions: 50 });
    machine.type("some input");
    await machine.run({ instructions: 50 });
    await machine.close();
    return readFileSync(whole);
  }

  async function use() {
    const machine = await createMachine({ [read]: bad, cache: 1 }, { onMessage() {} });
    await machine.run({ instructions: 200, timeout: 0.2 }).finally(() => machine.close());
  }

  test("with damaged bytes is used or refused clearly", async () => {
    await expectEventualResultOrClearError(damaged(await makeSample()), 40, (bytes) => {
      writeFileSync(bad, bytes);
      return use();
    });
  });

  test("with nonsense in any field is used or refused clearly", async () => {
    const format = { name, magic, version: (await makeSample()).readUInt32LE(magic.length) };
    const { values } = await readFrames(whole, format);
    const change = fc.tuple(fc.constantFrom(...placesOf(values).slice(1)), fc.constantFrom(...NONSENSE));
    await expectEventualResultOrClearError(change, 60, async ([place, item]) => {
      await forge(bad, format, replaced(values, place, item));
      await use();
    });
  });
});
