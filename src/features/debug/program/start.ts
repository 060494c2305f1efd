/** The debugger, traces, gdb, snapshots and recordings under `gxemul-ts run`. */
import { constants } from "node:os";
import type { MachineSpec } from "../../../config/spec.ts";
import type { Terminal } from "../../../console/terminal.ts";
import { UserError } from "../../../core/errors.ts";
import { damaged, trusting } from "../../../debug/container.ts";
import { FORMATS } from "../../../debug/formats.ts";
import { type Ending, ExitStatus } from "../../../session/ending.ts";
import { setWitness } from "../../../userland/host.ts";
import type { HostStreams } from "../../../userland/host-streams.ts";
import { startProgram } from "../../../userland/index.ts";
import type { Program, ProgramRequest, ProgramResult, ProgramStreams } from "../../../userland/interface.ts";
import type { Driver } from "../subject.ts";
import { Player } from "./player.ts";
import { type LoadedProgram, loadProgram, ProgramFile, reopenFiles } from "./program-file.ts";
import { checkNotProgram, ProgramSubject } from "./subject.ts";
import { Diverged, Tape } from "./tape.ts";

export interface Options {
  readonly terminal: Terminal;
  readonly streams: HostStreams;
  readonly run: Driver["spec"];
  readonly machine: MachineSpec;
  /** Whether the debugger, a trace or gdb is wanted, rather than only a file. */
  readonly watched: boolean;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Ctrl-C at a terminal goes to the prompt, once there is one. Otherwise a signal ends the run. */
function untilSignalled(terminal: Terminal): Promise<Ending> {
  return new Promise((resolve) => {
    const end = (signal: (typeof SIGNALS)[number]): void =>
      resolve({ reason: "stopped", status: ExitStatus.Signal + constants.signals[signal] });
    terminal.onInterrupt = () => end("SIGINT");
    terminal.onOutputError = () =>
      resolve({ reason: "stopped", status: ExitStatus.Signal + constants.signals.SIGPIPE });
    for (const signal of SIGNALS) {
      process.removeAllListeners(signal);
      process.on(signal, () => (signal === "SIGINT" && terminal.interactive ? terminal.onInterrupt() : end(signal)));
    }
  });
}

/** Runs to the end, writes the files that were asked for, and lets go of the program. */
async function play(
  player: Player,
  { streams, run: spec }: Options,
  run: () => Promise<Ending>,
): Promise<ProgramResult> {
  const { program, terminal } = player;
  const files: ProgramFile[] = [];
  // Each time that a program passes the making of its /tmp, it asks to hear of the exit.
  process.setMaxListeners(0);
  player.onPause = () => streams.release();
  player.onStep = () => {
    for (const file of files) file.update();
  };
  try {
    for (const [path, kind] of [
      [spec.record, "recording"],
      [spec.saveState, "snapshot"],
    ] as const) {
      if (path === undefined) continue;
      checkNotProgram(program.run.request, path);
      files.push(new ProgramFile(path, kind, player));
    }
    const ending = await Promise.race([untilSignalled(terminal), run()]);
    player.end(ending);
    await player.close();
    for (const file of files) await file.publish(ending.status);
    if (ending.reason === "stopped" && ending.message) terminal.say(ending.message);
    if (ending.reason === "stopped") program.run.ending = { kind: "exit", code: ending.status };
    return program.run.result();
  } finally {
    terminal.flush();
    for (const file of files) await file.close();
    release(player);
  }
}

/** A program in the past, or in a replay, has descriptors and a /tmp that are not the host's of now. */
function release({ program, tape, isInPast }: Player): void {
  if (tape.reach !== "nothing" && !isInPast) program.close();
  tape.removeFolders();
  setWitness(tape.reach === "everything" ? undefined : { ask: () => undefined as never, wholeFile: () => Buffer.of() });
}

async function openSitting(player: Player, { machine }: Options) {
  const { Sitting } = await import("../start.ts");
  return Sitting.open(player, [new ProgramSubject(player, machine)]);
}

async function runWatched(player: Player, options: Options): Promise<Ending> {
  const sitting = await openSitting(player, options);
  // Commands and the program's input cannot share a pipe.
  const settleInput = (): void => {
    if (sitting.prompts && !options.terminal.interactive) options.streams.leaveStandardInput();
  };
  settleInput();
  return sitting.run(settleInput);
}

/** Until Ctrl-C, if it may be typed. */
async function runUnwatched(player: Player, options: Options): Promise<Ending> {
  if (!player.program.run.request.observe) options.terminal.onInterrupt = () => player.pause();
  return (await player.advance()) ?? (await openSitting(player, options)).breakIn();
}

async function resume(player: Player, loaded: LoadedProgram, path: string): Promise<void> {
  const { tape, program } = player;
  await player.catchUp(loaded.stop);
  if (player.isInPast || player.ending?.reason === "stopped") {
    throw new UserError(`${path} does not lead to where it was saved.\nIt may be from another version of gxemul-ts.`);
  }
  program.run.stopwatch.earlier = loaded.stop.milliseconds;
  if (!loaded.isOwn) player.log.info(`${path} was saved by someone else, so its program can open no files.`);
  tape.reach = loaded.isOwn ? "everything" : "noFiles";
}

/** `given` has no path if the program is in a snapshot or a recording. */
export async function debugProgram(given: ProgramRequest, options: Options): Promise<[string, ProgramResult]> {
  const { terminal, streams, run: spec, watched } = options;
  const [path, kind] =
    spec.replay === undefined ? [spec.loadState, "snapshot" as const] : [spec.replay, "recording" as const];
  const loaded = path === undefined ? undefined : await loadProgram(path, kind);
  const tape = loaded?.tape ?? new Tape();
  let player: Player | undefined;
  const ordered: ProgramStreams = {
    isTerminal: loaded?.isTerminal ?? streams.isTerminal,
    read: (length) => streams.read(length),
    whenReadable: () => streams.whenReadable(),
    write(stream, data) {
      terminal.flush();
      return streams.write(stream, data);
    },
  };
  const trace = (line: string): void => {
    terminal.flush();
    if (!player?.isRepeating) given.trace?.(line);
  };
  // A snapshot is run again up to where it stops, whatever the limits are now.
  const limits =
    kind === "snapshot" && loaded ? {} : { ...given.limits, ...(loaded && { outputBytes: loaded.outputBytes }) };
  const request = {
    ...given,
    ...loaded?.request,
    limits,
    streams: ordered,
    trace: given.trace && trace,
    debugged: watched,
  };

  if (loaded && kind === "snapshot") trusting(path as string, FORMATS[kind], () => reopenFiles(loaded, path as string));
  setWitness(tape);
  const program = await startProgram(request).catch((thrown) => {
    const isFiles = path !== undefined && !(thrown instanceof UserError);
    throw isFiles
      ? damaged(path, FORMATS[kind], thrown instanceof Diverged ? "from another version" : "malformed")
      : thrown;
  });
  const started = new Player(program, tape, spec, terminal);
  player = started;
  if (kind === "recording") started.tapeEnd = loaded?.stop;
  const result = await play(started, options, async () => {
    if (loaded && kind === "snapshot") await resume(started, loaded, path as string);
    if (loaded && kind === "snapshot") Object.assign(limits, given.limits);
    const detach = request.observe?.(program.cpu, program.locate);
    return (watched ? runWatched : runUnwatched)(started, options).finally(detach);
  });
  return [request.path, result];
}

/** After the first Ctrl-C of a run that did not ask for the debugger. */
export function breakIn(program: Program, options: Options): Promise<ProgramResult> {
  const tape = new Tape();
  tape.startedLate = true;
  setWitness(tape);
  const player = new Player(program, tape, options.run, options.terminal);
  return play(player, options, async () => {
    options.streams.release();
    return (await openSitting(player, options)).breakIn();
  });
}
