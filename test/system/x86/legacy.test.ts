/** Many hosts run no 16-bit or 32-bit code, so here the reference is QEMU. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { X86Cpu } from "../../../src/cpus/x86/cpu.ts";
import { enterFlatMode } from "../../../src/cpus/x86/flat-mode.ts";
import { COMPUTING_INSTRUCTIONS } from "../../../src/cpus/x86/instructions/index.ts";
import { Dice } from "../../support/dice.ts";
import { runOnQemu, SEEDS } from "../../support/differential.ts";
import { cpuContext, TIERS } from "../../support/hardware.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";
import { randomTrials } from "../../support/x86-random.ts";
import {
  CODE,
  CODE_BYTES,
  DATA,
  listing,
  MEMORY_AT,
  STATE,
  stateDifferences,
  WINDOW,
} from "../../support/x86-trials.ts";

const LOAD = 0x10_0000;
const [DONE, ENTRY] = [LOAD + 32, LOAD + 36];
const RECORDS = 0x40_0000;
const RECORD_BYTES = CODE_BYTES + STATE.size;
/**
 * QEMU 7.2 refuses the second encoding of TEST and the hints at 0F 18 with a register, and its CMPXCHG8B garbles the
 * flags. The test against the host covers those.
 */
const TABLE = COMPUTING_INSTRUCTIONS.filter(({ encoding }) => !/^(f[67] \/1|0f 18$|0f c7)/.test(encoding));
const folder = scratchFolder();

/** The kernel, followed at `RECORDS` by each trial from each of its states. */
function buildKernel(bits, trials) {
  const records = Buffer.concat(trials.flatMap(({ code, states }) => states.flatMap((state) => [code, state])));
  const symbols = {
    ...{ LOAD, CODE, CODE_BYTES, DATA, MEMORY_AT, RECORDS, RECORDS_END: RECORDS + records.length },
    ...{ WINDOW: WINDOW.start, WINDOW_BYTES: WINDOW.bytes },
    ...(bits === 32
      ? { USER_CODE: 0x23, USER_DATA: 0x2b, USER_IP: CODE }
      : { USER_CODE: 0x33, USER_DATA: 0x3b, USER_IP: 0 }),
  };
  const [object, kernel] = ["kernel.o", "kernel"].map((name) => join(folder, name));
  const definitions = Object.entries(symbols).map(([name, value]) => `--defsym=${name}=${value}`);
  runTool(need("as", "binutils"), ["--32", ...definitions, "-o", object, join(import.meta.dirname, "legacy-trials.s")]);
  runTool(need("ld", "binutils"), [
    "-melf_i386",
    "-e0",
    `-Ttext=${LOAD.toString(16)}`,
    "--oformat=binary",
    "-o",
    kernel,
    object,
  ]);
  const bytes = Buffer.concat([readFileSync(kernel)], RECORDS - LOAD + records.length);
  bytes.set(records, RECORDS - LOAD);
  writeFileSync(kernel, bytes);
  return { path: kernel, bytes };
}

function runOnTier(kernel, tier) {
  const context = cpuContext({ ramMiB: 32, cacheBytes: 8 << 20, ...TIERS[tier] });
  const cpu = new X86Cpu(context, { ports: new Bus() });
  context.ram.write(LOAD, kernel.bytes);
  enterFlatMode(cpu, 32, 0, BigInt(ENTRY));
  const dice = new Dice(1);
  while (context.ram.bytes[DONE] === 0) {
    if (cpu.run(1 + dice.below(20_000)) === 0 || cpu.instructions > 1e8) throw new Error(`stuck: ${context.events}`);
  }
  return context.ram.bytes;
}

describe.each(SEEDS.flatMap((seed) => [16, 32].map((bits) => ({ seed, bits }))))(
  "random integer instructions in $bits-bit protected mode, from seed $seed",
  ({ seed, bits }) => {
    let [trials, kernel, expected] = [[], undefined, undefined];

    beforeAll(() => {
      trials = randomTrials(new Dice(seed), bits, TABLE, 3);
      kernel = buildKernel(bits, trials);
      const qemu = need("qemu-system-x86_64", "qemu-system-x86");
      expected = runOnQemu({ bytes: Buffer.alloc(0) }, folder, qemu, ["-cpu", "Nehalem", "-kernel", kernel.path]);
      expect(expected[DONE]).toBe(1);
    });

    test.each(Object.keys(TIERS))("do on the %s tier what they do on QEMU", (tier) => {
      const actual = runOnTier(kernel, tier);
      let record = 0;
      const reports = trials.flatMap((trial) => {
        const lines = trial.states.flatMap((before) => {
          const at = RECORDS + RECORD_BYTES * record++ + CODE_BYTES;
          const [ours, theirs] = [actual, expected].map((ram) => Buffer.from(ram.subarray(at, at + STATE.size)));
          return stateDifferences(trial, before, ours, theirs);
        });
        return lines.length > 0 ? [listing(trial), ...lines.slice(0, 4), ""].join("\n") : [];
      });
      expect(reports.slice(0, 8).join("\n")).toBe("");
    });
  },
);
