/** `gxemul-ts test`. */
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import type { SettingGroup } from "../../config/setting.ts";
import { assembly, assemblyOptions, withSpimOptions } from "../../config/settings/assembly.ts";
import { confining } from "../../config/settings/confining.ts";
import { execution, hardware } from "../../config/settings/machines.ts";
import { measureOptions, measuring } from "../../config/settings/measuring.ts";
import * as v from "../../config/values.ts";
import type { Terminal } from "../../console/terminal.ts";
import { UserError } from "../../core/errors.ts";
import { splitCommand } from "../../grader/build.ts";
import { type Found, findCases } from "../../grader/cases.ts";
import { asEnding, DEFAULT_EXPECTED } from "../../grader/names.ts";
import type { Plan, Verdict } from "../../grader/plan.ts";
import { runTests } from "../../grader/pool.ts";
import { clearEarlierReports, openReports } from "../../grader/report-files.ts";
import { describeTotal, describeVerdict, failures } from "../../grader/reports.ts";
import { answersOf } from "../../grader/submission.ts";
import { confinementOf, environmentOf } from "../../session/program-options.ts";
import { visible } from "../../text/visible.ts";
import { type CommandLine, parseCommandLine } from "../arguments.ts";
import { type Command, exitOnSignals, help } from "../command.ts";
import { formatHelp } from "../help.ts";

const DEFAULTS = { timeout: 10, memory: 256, buildTimeout: 60 };

const shard: v.Value<readonly [index: number, count: number]> = {
  placeholder: "I/N",
  parse(text) {
    const [, index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).map(Number);
    if (index >= 1 && index <= count) return [index, count];
    throw v.mustBe("such as 2/8, counting from 1/8 to 8/8", text);
  },
};

const ending: v.Value<string> = {
  placeholder: "ENDING",
  parse(text) {
    if (/^\.?(in|exit)?$|[/\\\0]/i.test(text))
      throw v.mustBe("how the names of expected outputs end, such as .expected", text);
    return asEnding(text);
  },
};

const tests = {
  title: "Tests",
  machine: {},
  run: {
    build: {
      value: v.listOf(v.validated("COMMAND", splitCommand)),
      help: "Make each program from {source}, as {out} or on standard output; repeat it for more steps",
    },
    source: { value: v.listOf(v.text("ENDING")), help: "Take the files whose names end so, such as .c" },
    expected: { value: ending, help: `The ending of expected outputs, in place of ${DEFAULT_EXPECTED}` },
    statusLine: { value: v.onOff, help: "The last line of NAME.out is the exit status" },
    trim: { value: v.onOff, help: "Ignore space at the end of each line, and empty lines at the end" },
    shard: { value: shard, help: "Run only every Nth test, from the Ith on" },
    jobs: { flag: "j", value: v.integer("N", 1, 256), help: "How many tests run at once; by default, one a core" },
    junit: { value: v.path(), help: "Write a JUnit XML report" },
    json: { value: v.path(), help: "Write a JSON report" },
    verbose: { flag: "v", value: v.onOff, help: "List the tests that pass too" },
    help,
  },
} as const satisfies SettingGroup;

const limits = {
  title: "Limits of each test",
  machine: {},
  run: {
    timeout: { value: v.seconds, help: `${DEFAULTS.timeout} by default` },
    maxInstructions: { value: v.count, help: "A limit that is the same on every host" },
    maxOutput: { value: v.bytes, help: "By default, 1M more than is expected" },
    memory: {
      ...hardware.machine.memory,
      value: v.mebibytes(1, 3072),
      help: `${DEFAULTS.memory}M by default, or the machine's own`,
    },
    buildTimeout: { value: v.seconds, help: `For each step; ${DEFAULTS.buildTimeout} by default` },
    engine: execution.machine.engine,
  },
} as const satisfies SettingGroup;

const { machine, type, cpu, cpus, semihosting } = hardware.machine;
const kernels = {
  title: "Kernels, in place of programs",
  machine: { machine, type, cpu, cpus, semihosting },
  run: {},
} as const satisfies SettingGroup;

const groups = [tests, limits, confining, assembly, kernels, measuring] as const;
type Options = CommandLine<(typeof groups)[number]>;

const USAGE = `Usage: gxemul-ts test [options] path ...

Runs each program and .s file under the paths with NAME.in as its input, and
compares its output with NAME.out and its exit status with NAME.exit, or with 0.
Exits with 1 if a test fails.`;

const EXAMPLES = `Examples:
  gxemul-ts test tests --junit report.xml
  gxemul-ts test tests --source .c --build "./compiler {source} -o {out}"
  gxemul-ts test kernels -E testmips`;

function planOf({ run, machine }: Options): Omit<Plan, "answers"> {
  const { timeout = DEFAULTS.timeout, build = [], buildTimeout = DEFAULTS.buildTimeout, memory, engine } = run;
  const bootsKernels = Object.keys(machine).length > 0;
  const measure = measureOptions(run);
  if (bootsKernels && measure) throw new UserError("only programs can be measured, not kernels.\nLeave -E out.");
  return {
    limits: { seconds: timeout, instructions: run.maxInstructions, outputBytes: run.maxOutput },
    program: {
      memoryMiB: memory ?? DEFAULTS.memory,
      confinement: confinementOf(run),
      environment: environmentOf(run),
      engine,
      assembly: assemblyOptions(run),
    },
    machine: bootsKernels ? { ...machine, memory, engine } : undefined,
    build,
    buildSeconds: buildTimeout,
    expected: run.expected ?? DEFAULT_EXPECTED,
    statusLine: run.statusLine ?? false,
    trim: run.trim ?? false,
    measure,
  };
}

/** Shows each verdict as it comes, above a line of progress if there is a terminal for one. */
function progress(terminal: Terminal, total: number, showsPasses: boolean): (verdict: Verdict) => void {
  let done = 0;
  let failed = 0;
  return (verdict) => {
    done++;
    if (!verdict.passed) failed++;
    if (showsPasses || !verdict.passed || !verdict.outputCompared) {
      terminal.progress("");
      terminal.write(describeVerdict(verdict));
      terminal.flush();
    }
    terminal.progress(done < total ? `${done} of ${total} tests, ${failed} failed` : "");
  };
}

function adviceOn({ otherEndings: [other], passedOver }: Found): string[] {
  const { length } = passedOver;
  const those = length > 1 ? `${passedOver[0]} and ${length - 1} more are` : `${passedOver[0]} is`;
  return [
    length > 0 && `${those} left out, beside a likelier source of the same name. --source says which are tests.`,
    other !== undefined &&
      `files that end in ${other} lie beside the tests. To compare with them, add --expected ${other}`,
  ].flatMap((advice) => (advice ? visible(advice) : []));
}

export const main: Command = async (args, terminal) => {
  const options = parseCommandLine(
    withSpimOptions(args, (before) => !before.includes("--")),
    groups,
  );
  const { run, operands } = options;
  if (run.help) {
    terminal.write(formatHelp(USAGE, groups, EXAMPLES));
    return 0;
  }
  clearEarlierReports(run);
  if (operands.length === 0) throw new UserError('test needs a folder or a program.\nSee "gxemul-ts test --help".');
  exitOnSignals();
  const plan = planOf(options);
  const search = {
    builds: plan.build.length > 0,
    endings: run.source ?? [],
    expected: plan.expected,
    except: run.exceptionFile && resolve(run.exceptionFile),
  };
  const found = findCases(operands, search);
  const { cases } = found;
  if (cases.length === 0) {
    const rule = `A test is a program or a .s file, or with --build a source that has a NAME${plan.expected}. --source names others.`;
    throw new UserError([`there are no tests in ${operands.join(", ")}.`, rule, ...adviceOn(found)].join("\n"));
  }
  const writeReports = openReports(found, run, plan.expected);

  const [index, count] = run.shard ?? [1, 1];
  const chosen = cases.filter((_, position) => position % count === index - 1);
  const start = performance.now();
  const onVerdict = progress(terminal, chosen.length, run.verbose ?? plan.measure !== undefined);
  const verdicts = await runTests(
    chosen,
    { ...plan, answers: answersOf(cases) },
    run.jobs ?? availableParallelism(),
    onVerdict,
  );
  const seconds = Math.round(performance.now() - start) / 1000;
  for (const advice of adviceOn(found)) terminal.say(advice);
  terminal.write(describeTotal(verdicts, seconds));
  terminal.flush();
  writeReports(verdicts, seconds);
  return failures(verdicts) > 0 ? 1 : 0;
};
