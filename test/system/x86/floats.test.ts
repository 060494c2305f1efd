import { beforeAll, describe, expect, test } from "vitest";
import { Class, EXTENDED, SINGLE } from "../../../src/cpus/float/index.ts";
import { COMPUTING_INSTRUCTIONS } from "../../../src/cpus/x86/instructions/index.ts";
import { sseInstructions } from "../../../src/cpus/x86/sse/instructions.ts";
import { x87Instructions } from "../../../src/cpus/x86/x87/instructions.ts";
import { transcendentals } from "../../../src/cpus/x86/x87/transcendentals.ts";
import { Status } from "../../../src/cpus/x86/x87/words.ts";
import { Dice } from "../../support/dice.ts";
import { SEEDS } from "../../support/differential.ts";
import { TIERS } from "../../support/hardware.ts";
import { randomTrials } from "../../support/x86-random.ts";
import { failures, readField, STATE, TrialRunner, writeField } from "../../support/x86-trials.ts";
import { hostRunner } from "./host.ts";

const runOnHost = hostRunner();

const isEstimate = ({ syntax }) => /^(rcp|rsqrt)/.test(syntax);
const ESTIMATES = sseInstructions.filter(isEstimate);
const SSE = sseInstructions.filter((entry) => !isEstimate(entry));
const X87 = x87Instructions.filter((entry) => !transcendentals.includes(entry));

/** Where a number is on the line of all those that its format has. Estimates skip the denormals. */
function rank(format, bits) {
  const { negative, exponent, significand } = format.unpack(bits);
  const isFlushed = format === SINGLE && significand === 0n;
  const place = BigInt(exponent) * format.integerBit + (isFlushed ? format.integerBit : significand);
  return negative ? -place : place;
}

/** Takes the host's value for each field of `actual` that is finite, and within `steps` numbers of it. */
function forgive(actual, expected, format, offsets, steps) {
  for (const at of offsets) {
    const both = [actual, expected].map((state) => readField(state, at, format.bits / 8));
    const [ours, theirs] = both.map((bits) => rank(format, bits));
    const comparable =
      both.every((bits) => format.unpack(bits).class < Class.Infinite) && (both[0] ^ both[1]) < format.signBit;
    if (comparable && ours - theirs <= steps && theirs - ours <= steps)
      writeField(actual, at, format.bits / 8, both[1]);
  }
}

/** Each estimate may be off by 1.5 * 2^-12, which is at most this many singles. */
function forgiveEstimates(actual, expected) {
  const lanes = Array.from({ length: 64 }, (_, lane) => STATE.at.xmm0 + 4 * lane);
  forgive(actual, expected, SINGLE, lanes, 3n << 11n);
}

/** The manual allows 1.5 units in the last place, so C1 cannot be known either. */
function forgiveTranscendentals(actual, expected) {
  forgive(actual, expected, EXTENDED, [STATE.at.st0, STATE.at.st1], 1n);
  const C1 = Status.C1 >> 8;
  actual[STATE.at.fsw + 1] = (actual[STATE.at.fsw + 1] & ~C1) | (expected[STATE.at.fsw + 1] & C1);
}

/** Outside these ranges the results are undefined. */
function keepInDomain({ entry, states }) {
  const limit = { f2xm1: EXTENDED.bias - 1, fyl2xp1: EXTENDED.bias - 3 }[entry.syntax];
  for (const state of limit ? states : []) {
    const upper = state.readUInt16LE(STATE.at.st0 + 8);
    const exponent = upper & 0x7fff;
    if (exponent > limit) state.writeUInt16LE(upper - exponent + limit - (exponent % 4), STATE.at.st0 + 8);
  }
}

/** Whether the sine of the least normal number underflows hangs on its last bit. */
function avoidLeastNormal({ entry, states }) {
  for (const state of transcendentals.includes(entry) ? states : []) {
    const { exponent, significand } = EXTENDED.unpack(readField(state, STATE.at.st0, 10));
    const isLeast = significand === EXTENDED.integerBit && exponent + EXTENDED.precision - 1 === EXTENDED.minExponent;
    if (isLeast) state[STATE.at.st0] = 2;
  }
}

const alone = { followers: 0, stateCount: 24 };
const SUITES = [
  { name: "MMX and SSE instructions", table: SSE, rounds: 3, followers: 2, stateCount: 8 },
  { name: "x87 instructions", table: X87, rounds: 6, followers: 3, stateCount: 16 },
  { name: "mixes of integer, x87 and SSE instructions", table: [...COMPUTING_INSTRUCTIONS, ...SSE, ...X87], rounds: 1 },
  { name: "estimates", table: ESTIMATES, rounds: 10, ...alone, tolerate: forgiveEstimates },
  { name: "transcendentals", table: transcendentals, rounds: 10, ...alone, tolerate: forgiveTranscendentals },
];

describe.each(SEEDS.flatMap((seed) => SUITES.map((suite) => ({ seed, ...suite }))))(
  "random $name, from seed $seed",
  ({ seed, table, rounds, tolerate, ...options }) => {
    let [trials, expected] = [[], []];

    beforeAll(() => {
      trials = randomTrials(new Dice(seed), 64, table, rounds, { floats: true, ...options });
      trials.forEach(keepInDomain);
      trials.forEach(avoidLeastNormal);
      expected = runOnHost(trials);
    });

    test.each(Object.keys(TIERS))("do on the %s tier what they do on the host", (tier) => {
      const runner = new TrialRunner(tier);
      expect(failures(runner, trials, expected, tolerate)).toBe("");
      expect(runner.cpu.statistics.regionsCompiled > trials.length / 2).toBe(tier === "compiled");
    });
  },
);
