/** Files from earlier releases. scripts/store-snapshots.ts adds one for a new machine. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createMachine } from "../../src/index.ts";
import { registry } from "../../src/machines/registry.ts";
import { COUNTERS, countingSpec, STORED, STORED_AT } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();

async function store(spec) {
  if (!process.env.STORE_SNAPSHOTS || existsSync(spec.saveState)) return;
  const machine = await createMachine(spec);
  await machine.run();
  await machine.close();
}

test.each(registry)("a stored snapshot of $name still resumes", async (entry) => {
  const path = join(STORED, `${entry.name}-1.snapshot`);
  const spec = countingSpec(entry, folder);
  await store({ ...spec, maxInstructions: STORED_AT, saveState: path });
  const [resumed, unbroken] = [await createMachine({ loadState: path }), await createMachine(spec)];
  await resumed.run({ instructions: 500 });
  await unbroken.run({ instructions: STORED_AT + 500 });
  expect(unbroken.register(COUNTERS[entry.family])).toBeGreaterThan(50n);
  expect(resumed.registers()).toEqual(unbroken.registers());
});

test("a stored recording still replays", async () => {
  const path = join(STORED, "echo-1.recording");
  const machine = await createMachine({ replay: path });
  expect(await machine.run()).toMatchObject({ status: 0 });
  expect(machine.output).toBe("> hello");
});
