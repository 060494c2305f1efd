/** `gxemul-ts run`: one program, with no kernel. */

import type { SettingGroup } from "../../config/setting.ts";
import { assembly, assemblyOptions, withSpimOptions } from "../../config/settings/assembly.ts";
import { confining } from "../../config/settings/confining.ts";
import { debugging } from "../../config/settings/debugging.ts";
import { automation, execution, hardware, reporting } from "../../config/settings/machines.ts";
import { measureOptions, measuring } from "../../config/settings/measuring.ts";
import * as v from "../../config/values.ts";
import { UserError } from "../../core/errors.ts";
import { isWatched, refuseTwoStarts } from "../../debug/feature.ts";
import type { Measurement } from "../../debug/measure/measurement.ts";
import { formatMeasurement } from "../../debug/measure/report.ts";
import type { Options, Outcome } from "../../debug/program/start.ts";
import { FileGuard, isEarlierReport } from "../../files/guard.ts";
import { printable } from "../../programs/crash.ts";
import { overhearReading } from "../../programs/host.ts";
import { startProgram } from "../../programs/index.ts";
import type { ProgramRequest, ProgramResult } from "../../programs/interface.ts";
import { runToEnd, runUntilHeld } from "../../programs/run.ts";
import { outputFailed } from "../../session/ending.ts";
import { HostStreams } from "../../session/host-streams.ts";
import { confinementOf, environmentOf } from "../../session/program-options.ts";
import { FORMATS } from "../../state/formats.ts";
import { type CommandLine, parseCommandLine } from "../arguments.ts";
import { type Command, exitOnSignals, help } from "../command.ts";
import { formatHelp } from "../help.ts";

const USAGE = `Usage: gxemul-ts run [options] program [args ...]

Runs a Linux program for MIPS, ARM or x86-64 with no kernel, or a .s file
written for SPIM or MARS. It can read only the working directory, -L and
--allow, write only --allow-write and a private /tmp, and has no network. The
exit status is the program's own.`;

const EXAMPLES = `Examples:
  gxemul-ts run program.s
  gxemul-ts run -L /usr/arm-linux-gnueabihf ./sort < numbers.txt
  gxemul-ts run --timing ./matrix
  gxemul-ts run -p main --input numbers.txt ./sort`;

const { timeout, maxInstructions, maxOutput } = automation.run;
const { engine, deterministic } = execution.machine;

const running = {
  title: "Running",
  machine: {},
  run: {
    memory: { ...hardware.machine.memory, value: v.mebibytes(1, 3072), help: "The memory limit (default 512M)" },
    timeout,
    maxInstructions,
    maxOutput,
    deterministic,
    engine,
    input: { value: v.inputPath(), help: "Give the program this file as its standard input" },
    strace: { value: v.onOff, help: "Show each system call" },
    stats: reporting.run.stats,
    quiet: { ...reporting.run.quiet, help: "Say nothing about crashes and refusals" },
    help,
  },
} as const satisfies SettingGroup;

const groups = [confining, running, assembly, measuring, debugging];

/** What the emulator has to say about a run that has ended. */
function remarks(path: string, { ending, refusals }: ProgramResult): string[] {
  const refused = refusals.map((attempt) => `refused ${printable(attempt)}`);
  if (refusals.some((attempt) => attempt.includes(" /")))
    refused.push(`${refused.pop()}\nSee --allow and --allow-write.`);
  // As in a shell, a reader that has had enough is not worth a word.
  if (ending.kind === "exit" || ending.reason.endsWith("SIGPIPE")) return refused;
  const report = ending.kind === "signal" && ending.report ? `\n${ending.report}` : "";
  return [...refused, `${path}: ${ending.reason}.${report}`];
}

function statistics({ ending, status, instructions, seconds }: ProgramResult, measurement?: Measurement): string {
  const stats = { version: 1, reason: ending.kind, status, instructions, seconds, measurement };
  return `${JSON.stringify(stats, undefined, 2)}\n`;
}

/** What the program reads is known only as it runs, so each output is looked at again before it is written. */
function guardFiles({ run, operands: [path, ...args] }: CommandLine<(typeof groups)[number]>): FileGuard {
  const guard = new FileGuard();
  guard.reads(path, "the program itself");
  guard.reads(run.exceptionFile, "the exception file");
  guard.reads(run.input ?? "/dev/stdin", "the program's input");
  guard.reads(run.loadState, FORMATS.snapshot.role);
  guard.reads(run.replay, FORMATS.recording.role);
  for (const file of [...args, ...(run.allow ?? [])]) guard.mayRead(file, "a file that the program is given");
  overhearReading((file) => guard.mayRead(file, "a file that the program read"));
  if (run.record !== undefined) guard.claim(run.record, FORMATS.recording.role);
  if (run.saveState !== undefined) guard.claim(run.saveState, FORMATS.snapshot.role);
  return guard;
}

function checkStart(path: string | undefined, options: Options["run"]): void {
  const stored = options.replay ?? options.loadState;
  refuseTwoStarts(options);
  if (path === undefined && stored === undefined)
    throw new UserError("run needs a program.\nSee gxemul-ts run --help.");
  if (path !== undefined && stored !== undefined) {
    throw new UserError(`${stored} holds its own program and arguments.\nLeave ${path} out.`);
  }
  const fixed = Object.keys(options).find((key) => key in confining.run || key in assembly.run || key === "memory");
  if (stored !== undefined && fixed) {
    throw new UserError(`${stored} holds its own memory, folders, variables and dialect.\nLeave those options out.`);
  }
  if (options.replay !== undefined && options.saveState !== undefined) {
    throw new UserError("a replay cannot be saved, since it has none of the program's files open.");
  }
}

/** The debugger is not even loaded until it is asked for, or Ctrl-C is typed. */
async function runAsAsked(request: ProgramRequest, options: Options): Promise<Outcome> {
  const loadDebugger = () => import("../../debug/program/start.ts");
  const { saveState, loadState, record, replay } = options.run;
  if (options.watched || (saveState ?? loadState ?? record ?? replay) !== undefined) {
    return (await loadDebugger()).debugProgram(request, options);
  }
  // Assembling gives no handler a turn, so until it is over a signal simply kills.
  const program = await startProgram(request);
  exitOnSignals();
  const isAttended = options.terminal.interactive && options.streams.isTerminal[1];
  if (!isAttended || request.observe) return { ...(await runToEnd(program)), path: request.path };

  const { run } = program;
  process.removeAllListeners("SIGINT").once("SIGINT", () => {
    run.holdAt = 0;
    run.stopwatch.wake();
  });
  await runUntilHeld(program);
  if (run.ending) return { ...(await runToEnd(program)), path: request.path };
  return (await loadDebugger()).breakIn(program, options);
}

export const main: Command = async (args, terminal) => {
  const parse = (line: readonly string[]) => parseCommandLine(line, groups, { stopAtOperand: true });
  const line = parse(withSpimOptions(args, (before) => parse(before).operands.length === 0));
  const { run: options, machine, operands } = line;
  if (options.help) {
    terminal.write(formatHelp(USAGE, groups, EXAMPLES));
    return 0;
  }
  const [path, ...programArgs] = operands;
  checkStart(path, options);
  const files = guardFiles(line);
  const stats = options.stats === undefined ? undefined : files.claim(options.stats, "the statistics");

  const measure = measureOptions(options);
  const watched = isWatched(options, [machine]);
  if (measure && watched) throw new UserError("a program cannot be measured and debugged at once.\nUse two runs.");
  const meter = measure && new (await import("../../debug/measure/meter.ts")).Meter(measure);
  const streams = new HostStreams(options.input);
  const request: ProgramRequest = {
    path,
    args: programArgs,
    environment: environmentOf(options),
    streams,
    limits: { seconds: options.timeout, instructions: options.maxInstructions, outputBytes: options.maxOutput },
    memoryMiB: options.memory,
    confinement: confinementOf(options),
    engine: options.engine,
    deterministic: options.deterministic || meter !== undefined,
    assembly: assemblyOptions(options),
    observe: meter?.observe,
    trace: options.strace ? (line) => streams.write(2, Buffer.from(`${line}\n`)) : undefined,
  };
  if (stats && isEarlierReport(stats.path)) stats.clear();
  const outcome = await runAsAsked(request, { terminal, streams, files, run: options, machine, watched });
  const lost = streams.unheardError ? outputFailed(streams.unheardError) : undefined;
  const result = lost?.message ? { ...outcome, status: lost.status } : outcome;
  if (!options.quiet) for (const remark of remarks(printable(result.path), result)) terminal.say(remark);
  if (lost?.message) terminal.say(lost.message);
  const measurement = meter?.result();
  if (measurement && !options.quiet) streams.write(2, Buffer.from(formatMeasurement(measurement)));
  stats?.write(statistics(result, measurement));
  return result.status;
};
