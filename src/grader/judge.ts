/** Runs one test. */

import { mkdtempSync } from "node:fs";
import { dirname, join } from "node:path";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import type { Measurement } from "../debug/measure/measurement.ts";
import { removeTree } from "../files/remove-tree.ts";
import { runProgram } from "../programs/index.ts";
import type { ProgramLimits } from "../programs/interface.ts";
import { Session } from "../session/session.ts";
import { visible } from "../text/visible.ts";
import { build } from "./build.ts";
import type { Case } from "./cases.ts";
import { compareOutput, type Expectation, readExpectation, showPrinted } from "./expectation.ts";
import { ASSEMBLY } from "./names.ts";
import { type Judgement, type Plan, type Verdict, verdictOf } from "./plan.ts";
import { hidingAnswers, Submission } from "./submission.ts";

interface Outcome {
  readonly status: number;
  readonly output: Uint8Array;
  readonly instructions: number;
  /** What fails the test whatever it printed. */
  readonly fault?: string;
  /** How it died, which is no fault if its status was expected. */
  readonly death?: string;
  readonly messages?: string;
  readonly measurement?: Measurement;
}

/** How much more than the expected output a test may print, by default. */
const SPARE_OUTPUT = MiB;
const MOST_MESSAGES = 100;
/** Of each part of the details. */
const LONGEST_DETAILS = 8000;

async function runAsProgram(
  path: string,
  test: Case,
  plan: Plan,
  input: Uint8Array,
  limits: ProgramLimits,
): Promise<Outcome> {
  const meter = plan.measure && new (await import("../debug/measure/meter.ts")).Meter(plan.measure);
  const hides = hidingAnswers(plan.answers, plan.expected);
  const { ending, refusals, errorOutput, ...result } = await runProgram({
    ...plan.program,
    confinement: { ...plan.program.confinement, directory: dirname(test.path), hides },
    path,
    input,
    limits,
    deterministic: true,
    observe: meter?.observe,
  });
  const refusal = refusals.length > 0 ? `tried to leave its folders: ${refusals[0]}` : undefined;
  const crash = ending.kind === "signal" ? ending : undefined;
  return {
    ...result,
    fault: ending.kind === "limit" ? ending.reason : refusal,
    death: crash?.reason,
    messages: [crash?.report, Buffer.from(errorOutput.subarray(-LONGEST_DETAILS / 2)).toString()].join("\n"),
    measurement: meter?.result(),
  };
}

async function runAsKernel(path: string, plan: Plan, input: Uint8Array, limits: ProgramLimits): Promise<Outcome> {
  const { features } = await import("../debug/features.ts");
  const messages: string[] = [];
  const output: number[] = [];
  const { seconds: timeout, instructions: maxInstructions, outputBytes: maxOutput } = limits;
  const spec = {
    machines: [{ ...plan.machine, files: [path], deterministic: true }],
    timeout,
    maxInstructions,
    maxOutput,
  };
  const say = (message: string): unknown => messages.length < MOST_MESSAGES && messages.push(message);
  const session = await Session.open(spec, { say }, features);
  try {
    const [guest] = session.guests;
    guest.console.onOutput((byte) => output.push(byte));
    guest.type(input);
    const { reason, status, message } = await session.run();
    const why = message?.replace(/\.$/, "");
    return {
      status,
      output: Uint8Array.from(output),
      instructions: guest.machine.instructions,
      fault: reason === "limit" ? why : undefined,
      death: reason === "crashed" ? why : undefined,
      messages: messages.join("\n"),
    };
  } finally {
    await session.close();
  }
}

function failure(reason: string, ...details: (string | undefined)[]): Judgement {
  const text = details
    .map((part) => part?.replace(/^\n+/, "").trimEnd().slice(0, LONGEST_DETAILS))
    .filter(Boolean)
    .join("\n");
  return {
    passed: false,
    reason: visible(reason.slice(0, 300)).replaceAll("\n", "\\n"),
    details: visible(text) || undefined,
  };
}

function compare(expected: Expectation, outcome: Outcome, trim: boolean): Judgement {
  const { status, instructions, measurement } = outcome;
  const difference = expected.output === undefined ? undefined : compareOutput(expected.output, outcome.output, trim);
  const wrongStatus = status !== expected.status && (outcome.death ?? `exit status ${status}, not ${expected.status}`);
  const otherFault = outcome.fault || wrongStatus;
  const reason = otherFault || (difference && `output differs at line ${difference.line}`);
  const printed = otherFault ? showPrinted(outcome.output) : undefined;
  const judged = reason ? failure(reason, difference?.excerpt, printed, outcome.messages) : { passed: true };
  return { ...judged, status, instructions, measurement };
}

/** @param folder For what is built. */
async function buildAndRun(
  test: Case,
  plan: Plan,
  expected: Expectation,
  folder: string | undefined,
): Promise<Outcome> {
  const path = folder ? build(plan.build, test.path, folder, plan.buildSeconds) : test.path;
  const outputBytes = plan.limits.outputBytes ?? (expected.output?.length ?? 0) + SPARE_OUTPUT;
  const limits = { ...plan.limits, outputBytes };
  return plan.machine
    ? runAsKernel(path, plan, expected.input, limits)
    : runAsProgram(path, test, plan, expected.input, limits);
}

async function examine(test: Case, plan: Plan, folder: string | undefined): Promise<Judgement> {
  if (test.fault) return failure(test.fault);
  const files = new Submission(test, plan.program.confinement);
  // A link that the user named is followed, but a shell's pattern may have named it, so its text is not quoted.
  const isNamedLink = test.isNamed && files.leadsOut(test.path);
  if (test.input) files.checkGiven(test.input, plan.expected);
  // A link to a compiler's `a.out` is a program, not an answer.
  if (!isNamedLink && ASSEMBLY.test(test.path)) files.checkGiven(test.path, plan.expected);
  else if (!isNamedLink) files.check(test.path);
  const expected = readExpectation(test, files, plan.statusLine);
  try {
    return compare(expected, await buildAndRun(test, plan, expected, folder), plan.trim);
  } catch (error) {
    if (isNamedLink && error instanceof UserError) files.check(test.path);
    throw error;
  }
}

/** @param scratch A folder for what is built. */
export async function judge(test: Case, plan: Plan, scratch: string): Promise<Verdict> {
  const start = performance.now();
  const folder = plan.build.length > 0 ? mkdtempSync(join(scratch, "build-")) : undefined;
  let judged: Judgement;
  try {
    judged = await examine(test, plan, folder);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const [first, ...rest] = error.message.split("\n");
    judged = failure(first, rest.join("\n"));
  } finally {
    if (folder) removeTree(folder);
  }
  return verdictOf(test, judged, start);
}
