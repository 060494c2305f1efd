/** The debugger, traces, gdb, snapshots and recordings under `gxemul-ts run`. */
import { constants } from "node:os";
import type { MachineSpec } from "../../config/spec.ts";
import type { Terminal } from "../../console/terminal.ts";
import { UserError } from "../../core/errors.ts";
import type { FileGuard } from "../../files/guard.ts";
import { setWitness } from "../../programs/host.ts";
import { startProgram } from "../../programs/index.ts";
import type { Program, ProgramRequest, ProgramResult, ProgramStreams } from "../../programs/interface.ts";
import type { Driver } from "../../session/driver.ts";
import { CUT_OFF, type Ending, ExitStatus, outputFailed } from "../../session/ending.ts";
import type { HostStreams } from "../../session/host-streams.ts";
import { damaged, trusting } from "../../state/container.ts";
import { FORMATS } from "../../state/formats.ts";
import { Player } from "../../state/program/player.ts";
import { loadProgram, ProgramFile, reopenFiles, type StoredProgram } from "../../state/program/program-file.ts";
import { Tape } from "../../state/program/tape.ts";
import { findRecording, isFinal, noteDeadEnd, saveLast } from "../../state/stored-files.ts";
import type { Sitting } from "../start.ts";
import { ProgramSubject } from "./subject.ts";

export interface Options {
  readonly terminal: Terminal;
  readonly streams: HostStreams;
  readonly files: FileGuard;
  readonly run: Driver["spec"];
  readonly machine: MachineSpec;
  /** Whether the debugger, a trace or gdb is wanted, rather than only a file. */
  readonly watched: boolean;
}

/** With the name of the program, which a file may have supplied. */
export type Outcome = ProgramResult & { readonly path: string };

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Ctrl-C at a terminal goes to the prompt, once there is one. Otherwise a signal ends the run. */
function untilSignalled(terminal: Terminal): Promise<Ending> {
  return new Promise((resolve) => {
    const end = (signal: (typeof SIGNALS)[number]): void =>
      resolve({ reason: "stopped", status: ExitStatus.Signal + constants.signals[signal] });
    terminal.onInterrupt = () => end("SIGINT");
    terminal.onOutputError = (error) => resolve(outputFailed(error));
    for (const signal of SIGNALS) {
      process.removeAllListeners(signal);
      process.on(signal, () => (signal === "SIGINT" && terminal.interactive ? terminal.onInterrupt() : end(signal)));
    }
  });
}

/** Runs to the end, writes the files that were asked for, and lets go of the program. */
async function play(
  player: Player,
  { streams, files: guard, run: spec }: Options,
  run: () => Promise<Ending>,
): Promise<Outcome> {
  const { program, terminal } = player;
  const files: ProgramFile[] = [];
  // Each time that a program passes the making of its /tmp, it asks to hear of the exit.
  process.setMaxListeners(0);
  player.onPause = () => streams.release();
  player.onStep = () => {
    for (const file of files) file.update();
  };
  try {
    const open = (path: string, kind: keyof typeof FORMATS): ProgramFile => {
      files.push(new ProgramFile(guard.claim(path, FORMATS[kind].role), kind, player));
      return files[files.length - 1];
    };
    const { record, saveState } = spec;
    const recording = record === undefined ? undefined : open(record, "recording");
    const snapshot = saveState === undefined ? undefined : open(saveState, "snapshot");
    const ending = await Promise.race([untilSignalled(terminal), run()]);
    player.end(ending);
    await player.close();
    // A snapshot that was still being caught up with has nothing new to save.
    if (player.tape.reach !== "nothing") {
      await recording?.publish(ending.status);
      if (snapshot)
        await saveLast(saveState as string, isFinal(player.lastEnding), player.log, () =>
          snapshot.publish(ending.status),
        );
    }
    if (ending.reason === "stopped" && ending.message) terminal.say(ending.message);
    if (ending.reason === "stopped") program.run.ending = { kind: "exit", code: ending.status };
    return { ...program.run.result(), path: program.run.request.path };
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

async function openSitting(player: Player, { machine, files }: Options): Promise<Sitting> {
  const { Sitting } = await import("../start.ts");
  return Sitting.open(player, [new ProgramSubject(player, machine, files)]);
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

async function runOn(player: Player, options: Options): Promise<Ending> {
  const { run, cpu, locate } = player.program;
  const detach = run.request.observe?.(cpu, locate);
  return (options.watched ? runWatched : runUnwatched)(player, options).finally(detach);
}

/** With a stored program, `given` says only how to run it. */
async function start(given: ProgramRequest, options: Options, stored?: StoredProgram): Promise<Player> {
  const { terminal, streams } = options;
  const tape = stored?.tape ?? new Tape();
  let player: Player | undefined;
  // What the debugger has printed comes first.
  const inOrder: ProgramStreams = {
    isTerminal: stored?.isTerminal ?? streams.isTerminal,
    read: (length) => streams.read(length),
    whenReadable: () => streams.whenReadable(),
    takeError: () => streams.takeError(),
    write(stream, data) {
      terminal.flush();
      return streams.write(stream, data);
    },
  };
  const trace = (line: string): void => {
    terminal.flush();
    if (!player?.isRepeating) given.trace?.(line);
  };
  const watching = { streams: inOrder, trace: given.trace && trace, debugged: options.watched };
  setWitness(tape);
  const program = await startProgram({ ...given, ...stored?.request, ...watching }).catch((thrown) => {
    if (stored?.isCutOff) throw damaged(stored.path, FORMATS.recording, "truncated before its first instruction");
    throw stored && !(thrown instanceof UserError) ? leadsAstray(stored) : thrown;
  });
  player = new Player(program, tape, options.run, terminal);
  return player;
}

function leadsAstray({ path }: StoredProgram): UserError {
  return new UserError(
    `${path} does not run as it did when it was made.\nIt may be from another version of gxemul-ts.`,
  );
}

async function replay(given: ProgramRequest, options: Options, name: string): Promise<Outcome> {
  const path = findRecording(name, (message) => options.terminal.say(message));
  options.files.reads(path, FORMATS.recording.role);
  const stored = await loadProgram(path, "recording");
  const limits = { ...given.limits, outputBytes: stored.outputBytes ?? given.limits?.outputBytes };
  const player = await start({ ...given, limits }, options, stored);
  player.tapeEnd = { ...stored.stop, cutOff: stored.isCutOff ? CUT_OFF : undefined };
  return play(player, options, () => runOn(player, options));
}

/** Only the limit on time applies while the program is run again up to where it was saved. */
async function resume(given: ProgramRequest, options: Options, path: string): Promise<Outcome> {
  const stored = await loadProgram(path, "snapshot");
  trusting(path, FORMATS.snapshot, () => reopenFiles(stored));
  const limits = { seconds: given.limits?.seconds };
  const player = await start({ ...given, limits }, options, stored);
  return play(player, options, async () => {
    await player.catchUp(stored.stop);
    if (player.ending?.reason === "limit") return player.ending;
    if (player.isInPast || player.ending?.reason === "stopped") throw leadsAstray(stored);
    if (!stored.isOwn) player.log.info(`${path} was saved by someone else, so its program can open no files.`);
    player.tape.reach = stored.isOwn ? "everything" : "noFiles";
    Object.assign(limits, given.limits);
    const saved = { hasEnded: isFinal(stored.stop.ending), instructions: stored.stop.instructions };
    noteDeadEnd(path, saved, given.limits?.instructions, player.log);
    return runOn(player, options);
  });
}

export async function debugProgram(request: ProgramRequest, options: Options): Promise<Outcome> {
  const { run: spec } = options;
  if (spec.replay !== undefined) return replay(request, options, spec.replay);
  if (spec.loadState !== undefined) return resume(request, options, spec.loadState);
  const player = await start(request, options);
  return play(player, options, () => runOn(player, options));
}

/** After the first Ctrl-C of a run that did not ask for the debugger. */
export function breakIn(program: Program, options: Options): Promise<Outcome> {
  const tape = new Tape();
  tape.startedLate = true;
  setWitness(tape);
  const player = new Player(program, tape, options.run, options.terminal);
  return play(player, options, async () => {
    options.streams.release();
    return (await openSitting(player, options)).breakIn();
  });
}
