/**
 * Runs one bare-metal image on each tier and on QEMU, and compares what they leave in memory.
 *
 * An image holds trials. A trial is a short sequence of instructions and several records. For each record, the
 * image's own code loads the registers from it, runs the sequence, and saves them back. It then sets the word at
 * `image.doneAt`, and powers QEMU off.
 */
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { resetState } from "../../src/core/state.ts";
import { Dice } from "./dice.ts";
import { cpuContext, TIERS } from "./hardware.ts";
import { runTool } from "./tools.ts";

export const RAM_MIB = 32;

/** Set RANDOM_ROUNDS to look further than the tests do by default. */
export const SEEDS = Array.from({ length: Number(process.env.RANDOM_ROUNDS ?? 1) }, (_, index) => index + 1);

/** Lays out named fields, given as [name, bytes], one after another. */
export function recordLayout(fields) {
  const at = {};
  let size = 0;
  for (const [name, bytes] of fields) {
    at[name] = size;
    size += bytes;
  }
  return { fields, at, size };
}

/** Runs in slices of random lengths, so that some end inside a block. `makeCpu` takes a `CpuContext`. */
export function runOnTier(image, tier, makeCpu) {
  const context = cpuContext({ ramMiB: RAM_MIB, cacheBytes: 32 << 20, ...TIERS[tier] });
  const { ram, bus } = context;
  if (image.base) bus.map(image.base, ram);
  ram.bytes.set(image.bytes);
  const cpu = makeCpu(context);
  resetState(cpu);
  cpu.pc = image.entry;
  const dice = new Dice(1);
  const done = () => ram.bytes.subarray(image.doneAt, image.doneAt + 4).some(Boolean);
  while (!done()) {
    if (cpu.run(1 + dice.below(2000)) === 0 || cpu.instructions > 1e8) {
      throw new Error(`the image did not finish: pc is ${cpu.pc.toString(16)} ${context.events}`);
    }
  }
  return { memory: ram.bytes, statistics: cpu.statistics };
}

/** QEMU's RAM is a file, which starts as the image. */
export function runOnQemu(image, folder, qemu, args) {
  const file = join(folder, "ram");
  writeFileSync(file, image.bytes);
  truncateSync(file, RAM_MIB << 20);
  const ram = `memory-backend-file,id=ram,size=${RAM_MIB}M,mem-path=${file},share=on`;
  const quiet = ["-nic", "none", "-display", "none", "-serial", "null", "-monitor", "none", "-no-reboot"];
  const options = { timeout: 30_000, stdio: "pipe" };
  runTool(qemu, ["-object", ram, "-machine", "memory-backend=ram", "-m", `${RAM_MIB}`, ...quiet, ...args], options);
  return readFileSync(file);
}

/** Describes the first few trials whose records differ: the sequence, and each field that is wrong. */
export function differences(image, actual, expected) {
  const slice = (bytes, at, size) => Buffer.from(bytes.buffer, bytes.byteOffset + at, size);
  const { fields, at, size } = image.layout;
  const reports = [];
  for (const trial of image.trials) {
    const record = trial.records.find((start) => !slice(actual, start, size).equals(slice(expected, start, size)));
    if (record === undefined) continue;
    const show = (bytes, name, length) => {
      const copy = Buffer.from(slice(bytes, record + at[name], length));
      return (image.bigEndian ? copy : copy.reverse()).toString("hex");
    };
    const listing = trial.listing().join("\n");
    const lines = fields.flatMap(([name, length]) => {
      const [before, ours, theirs] = [image.bytes, actual, expected].map((bytes) => show(bytes, name, length));
      if (ours !== theirs) return `${name}: ${before} became ${ours}, not ${theirs}`;
      return new RegExp(`\\b${name}\\b`).test(listing) ? `${name}: ${before}` : [];
    });
    if (reports.push(`${listing}\n${lines.join("\n")}`) === 8) break;
  }
  return reports.join("\n\n");
}

/** With each other, and with `expected` if there is one. `image.run` takes the name of a tier. */
export function expectTiersToAgree(image, expected) {
  const [interpreted, compiled] = [image.run("interpreter"), image.run("compiled")];
  if (expected) expect(differences(image, interpreted.memory, expected), "interpreter").toBe("");
  expect(differences(image, compiled.memory, interpreted.memory), "compiled").toBe("");
  const { instructionsCompiled, instructionsTranslated, instructionsInterpreted } = compiled.statistics;
  expect(instructionsCompiled).toBeGreaterThan(instructionsTranslated / 2);
  expect(instructionsInterpreted).toBeLessThan(interpreted.statistics.instructionsInterpreted / 2);
}
