import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { COMPUTING_INSTRUCTIONS } from "../../../src/cpus/x86/instructions/index.ts";
import { Dice } from "../../support/dice.ts";
import { SEEDS } from "../../support/differential.ts";
import { TIERS } from "../../support/hardware.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";
import { randomTrials } from "../../support/x86-random.ts";
import { failures, STATE, TrialRunner } from "../../support/x86-trials.ts";

const host = join(scratchFolder(), "host");

beforeAll(() => {
  if (process.arch !== "x64") throw new Error("These tests need an x86-64 host.");
  runTool(need("gcc", "gcc"), ["-O1", "-fPIE", "-pie", "-o", host, join(import.meta.dirname, "host.c")]);
});

/** The outcome of each trial from each of its states. */
function runOnHost(trials) {
  const input = Buffer.concat(trials.flatMap(({ code, states }) => states.flatMap((state) => [code, state])));
  const output = runTool(host, [], { input, encoding: "buffer" });
  let at = 0;
  return trials.map(({ states }) => states.map(() => output.subarray(STATE.size * at, STATE.size * ++at)));
}

describe.each(SEEDS)("random integer instructions in 64-bit mode, from seed %i", (seed) => {
  let trials = [];
  let expected = [];

  beforeAll(() => {
    trials = randomTrials(new Dice(seed), 64, COMPUTING_INSTRUCTIONS, 6);
    expected = runOnHost(trials);
  });

  test.each(Object.keys(TIERS))("do on the %s tier what they do on the host", (tier) => {
    const runner = new TrialRunner(tier);
    expect(failures(runner, trials, expected)).toBe("");
    expect(runner.cpu.statistics.regionsCompiled > trials.length / 2).toBe(tier === "compiled");
  });
});
