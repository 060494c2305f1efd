/** A program's recording is its tape. So is its snapshot, with what is needed to go on from the end. */
import { fstatSync, openSync, statSync } from "node:fs";
import { UserError } from "../../core/errors.ts";
import { askHost } from "../../core/host-error.ts";
import type { Output } from "../../files/output.ts";
import { printable } from "../../programs/crash.ts";
import {
  exitStatus,
  LATEST_REVISION,
  type ProgramEnding,
  type ProgramRequest,
  type ProgramStreams,
} from "../../programs/interface.ts";
import { CUT_OFF } from "../../session/ending.ts";
import { damaged, FrameWriter, readFrames, trusting } from "../container.ts";
import { changeSince, type FileStamp, stampFile } from "../file-stamp.ts";
import { FORMATS } from "../formats.ts";
import { signature } from "../signature.ts";
import { checkMayHoldEndedGuest, isFinal, isFrameDue, RECORDING_INTERVAL_MS } from "../stored-files.ts";
import type { Player, TapeEnd } from "./player.ts";
import { type Entry, Tape } from "./tape.ts";

type Kind = keyof typeof FORMATS;

const MOST_STEPS_PER_FRAME = 2048;
const DESCRIBED = ["path", "args", "environment", "memoryMiB", "confinement", "deterministic", "assembly"] as const;

type Description = Pick<ProgramRequest, (typeof DESCRIBED)[number] | "revision">;

interface SavedFile {
  readonly descriptor: number;
  readonly path: string;
  readonly flags: number;
  readonly stamp: FileStamp;
}

type Frame =
  | {
      readonly kind: "program";
      readonly request: Description;
      readonly isTerminal: ProgramStreams["isTerminal"];
      readonly outputBytes?: number;
    }
  | { readonly kind: "answers"; readonly entries: readonly Entry[]; readonly instructions?: number }
  | { readonly kind: "file"; readonly path: string; readonly bytes: Uint8Array }
  | ({ readonly kind: "stop"; readonly opened: readonly SavedFile[] } & TapeEnd)
  | { readonly kind: "end"; readonly signature?: string };

function describe(request: Description, revision: number): Description {
  return { ...Object.fromEntries(DESCRIBED.map((key) => [key, request[key]])), revision } as Description;
}

function openFilesOf(tape: Tape): SavedFile[] {
  const refuse = (cause: string): UserError => new UserError(`the program cannot be saved, since ${cause}.`);
  if (tape.hasFolders) throw refuse("it has used its private /tmp, which ends with the run");
  return [...tape.opened].map(([descriptor, { path, flags, host, hasHostPosition }]) => {
    if (hasHostPosition) throw refuse(`it is part of the way through ${path}`);
    if (statSync(path, { throwIfNoEntry: false })?.ino !== fstatSync(host).ino) {
      throw refuse(`${path} was moved or removed while it had it open`);
    }
    return { descriptor, path, flags, stamp: stampFile(path) };
  });
}

/** Writes a tape from its start. */
export class ProgramFile {
  private readonly writer: FrameWriter;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly filesWritten = new Set<string>();
  private written = { position: 0, steps: 0, instructions: 0 };

  constructor(
    private readonly output: Output,
    private readonly kind: Kind,
    private readonly player: Player,
  ) {
    const { request, streams, revision } = player.program.run;
    this.writer = new FrameWriter(output, FORMATS[kind]);
    // This limit cuts a write short, and so changes what the program does.
    const outputBytes = kind === "recording" ? request.limits?.outputBytes : undefined;
    this.add({ kind: "program", request: describe(request, revision), isTerminal: streams.isTerminal, outputBytes });
    player.tape.keepFrom(this, 0);
    if (kind === "snapshot") return;
    this.flush();
    this.timer = setInterval(() => player.furthest > this.written.instructions && this.flush(), RECORDING_INTERVAL_MS);
    this.timer.unref();
  }

  /** Call it after each step. */
  update(): void {
    const { steps } = this.written;
    if (isFrameDue(steps, this.player.tape.steps - steps, MOST_STEPS_PER_FRAME)) this.flush();
  }

  /** @param stopped The status of a run that the user stopped. */
  async publish(stopped: number): Promise<void> {
    const { tape, program, furthest, lastEnding } = this.player;
    clearInterval(this.timer);
    const isSnapshot = this.kind === "snapshot";
    if (isSnapshot && isFinal(lastEnding)) await checkMayHoldEndedGuest(this.output);
    const opened = isSnapshot ? openFilesOf(tape) : [];
    // Reading the symbols puts the files that have them on the tape.
    program.symbols();
    this.flush();
    const status = lastEnding ? exitStatus(lastEnding) : stopped;
    const milliseconds = this.player.clock;
    this.add({ kind: "stop", instructions: furthest, status, ending: lastEnding, milliseconds, opened });
    // What came from someone else's snapshot stays theirs.
    const signs = isSnapshot && tape.reach === "everything";
    await this.writer.publish((digests) => ({ signature: signs ? signature(digests, true) : undefined }));
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    this.player.tape.keepFrom(this, Infinity);
    return this.writer.close();
  }

  private flush(): void {
    const { tape, furthest: instructions } = this.player;
    for (const [path, bytes] of tape.files) {
      if (!this.filesWritten.has(path)) this.add({ kind: "file", path, bytes });
      this.filesWritten.add(path);
    }
    this.add({ kind: "answers", entries: tape.since(this.written.position), instructions });
    this.written = { position: tape.length, steps: tape.steps, instructions };
    tape.keepFrom(this, tape.length);
  }

  private add(frame: Frame): void {
    this.writer.add(frame);
  }
}

export interface StoredProgram extends Omit<Frame & { kind: "program" }, "kind"> {
  readonly path: string;
  readonly tape: Tape;
  readonly stop: Frame & { kind: "stop" };
  /** For a recording that was never finished. Its `stop` is as far as it is known to go. */
  readonly isCutOff: boolean;
  /** Whether this user saved it. */
  readonly isOwn: boolean;
}

/** A limit's reason is shown as it is stored. */
function harmless(ending: ProgramEnding | undefined): ProgramEnding | undefined {
  return ending?.kind === "limit" ? { ...ending, reason: printable(ending.reason) } : ending;
}

/** Where the answers do not say how far the program had got, it runs until it asks for one more. */
function stopOfCutOff(frames: readonly Frame[]): StoredProgram["stop"] {
  const instructions = frames.findLast((frame) => frame?.kind === "answers")?.instructions ?? Number.MAX_SAFE_INTEGER;
  return { kind: "stop", instructions, status: CUT_OFF.status, milliseconds: 0, opened: [] };
}

export async function loadProgram(path: string, kind: Kind): Promise<StoredProgram> {
  const { values, digests } = await readFrames(path, FORMATS[kind]);
  const frames = values as Frame[];
  const [head] = frames;
  const end = frames.find((frame) => frame?.kind === "end");
  if (!head || (!end && kind === "snapshot")) throw damaged(path, FORMATS[kind], "truncated");
  if (head.kind !== "program") throw new UserError(`${path} is the ${kind} of a machine.\nLeave "run" out.`);
  const stated = frames.find((frame) => frame?.kind === "stop");
  const stop = stated ?? (end ? undefined : stopOfCutOff(frames));
  return trusting(path, FORMATS[kind], () => {
    if (
      stop?.kind !== "stop" ||
      ![stop.instructions, stop.status, Math.floor(stop.milliseconds)].every(Number.isSafeInteger)
    ) {
      throw new Error("it does not say where it stops");
    }
    const { revision = 1 } = head.request;
    if (revision > LATEST_REVISION) throw new UserError(`${path} is from a newer gxemul-ts.\nUpgrade gxemul-ts.`);
    const entries = frames.flatMap((frame) => (frame.kind === "answers" ? frame.entries : []));
    const files = frames.filter((frame) => frame.kind === "file").map(({ path, bytes }) => [path, bytes] as const);
    const tape = new Tape(entries, new Map(files));
    tape.reach = "nothing";
    const isOwn = end?.signature !== undefined && end.signature === signature(digests, false);
    // The folder would be removed when the program ends.
    if (kind === "snapshot" && entries.some(({ question }) => question === "mkdtemp")) throw new Error("it has a /tmp");
    return {
      ...head,
      request: describe(head.request, revision),
      path,
      tape,
      stop: { ...stop, ending: harmless(stop.ending) },
      isCutOff: !stated,
      isOwn,
    };
  });
}

/** Gives a resumed program its files again, if they are as it left them. */
export function reopenFiles({ tape, stop: { opened }, isOwn, path: snapshot }: StoredProgram): void {
  if (!isOwn && opened.length > 0) {
    throw new UserError(`${snapshot} was saved by someone else, and has files open.\nRun the program again instead.`);
  }
  for (const { descriptor, path, flags, stamp } of opened) {
    const change = changeSince(stamp, path);
    if (change) {
      throw new UserError(`${path} has changed since ${snapshot} was saved: ${change}.\nRestore it, or start again.`);
    }
    tape.opened.set(descriptor, { path, flags, host: askHost(`open ${path}`, () => openSync(path, flags)) });
  }
}
