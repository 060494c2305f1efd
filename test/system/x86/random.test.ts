import { beforeAll, describe, expect, test } from "vitest";
import { COMPUTING_INSTRUCTIONS } from "../../../src/cpus/x86/instructions/index.ts";
import { Dice } from "../../support/dice.ts";
import { SEEDS } from "../../support/differential.ts";
import { TIERS } from "../../support/hardware.ts";
import { randomTrials } from "../../support/x86-random.ts";
import { failures, TrialRunner } from "../../support/x86-trials.ts";
import { hostRunner } from "./host.ts";

const runOnHost = hostRunner();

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
