/** `--save-state` and `--load-state`. */
import { resolve } from "node:path";
import { relocateDisk } from "../config/disk-argument.ts";
import type { RunSpec } from "../config/spec.ts";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { filesOf } from "../disks/drives.ts";
import type { Hooks } from "../session/feature.ts";
import type { Guest } from "../session/guest.ts";
import type { MachineState } from "../session/loop/machine.ts";
import type { Session } from "../session/session.ts";
import { damaged, FrameWriter, readFrames, trusting } from "./container.ts";
import { type Description, describe, type MemoryPiece, memoryOf, resume, setupFrom, specFrom } from "./description.ts";
import { changeSince, type FileStamp, stampFile } from "./file-stamp.ts";
import { FORMATS, refuseProgram } from "./formats.ts";
import { recallOutput, recentOutputOf } from "./recent-output.ts";
import { signature } from "./signature.ts";
import { checkMayHoldEndedGuest, noteDeadEnd, saveLast } from "./stored-files.ts";

const SNAPSHOT = FORMATS.snapshot;
const LONGEST_EXTENT = 4 * MiB;

interface SavedMachine extends Description {
  readonly kind: "machine";
  readonly state: MachineState;
  readonly output?: readonly Uint8Array[];
  /** As for `-d`, with absolute paths. */
  readonly disks: readonly string[];
  readonly temporaryDisks: boolean;
  /** For each drive, one for each of its files. */
  readonly stamps: readonly (readonly FileStamp[])[];
}

type Frame =
  | SavedMachine
  | ({ readonly kind: "memory"; readonly machine: number } & MemoryPiece)
  | {
      readonly kind: "overlay";
      readonly machine: number;
      readonly drive: number;
      readonly offset: number;
      readonly bytes: Uint8Array;
    }
  | { readonly kind: "end"; readonly signature?: string };

function* framesOf(guest: Guest, machine: number): Generator<Frame> {
  const { spec, drives } = guest;
  for (const { disk } of drives) disk.flush();
  yield {
    kind: "machine",
    ...describe(guest),
    state: guest.machine.save(),
    output: recentOutputOf(guest.machine),
    disks: (spec.disks ?? []).map((disk) => relocateDisk(disk, (path) => resolve(path))),
    temporaryDisks: spec.temporaryDisks ?? false,
    stamps: drives.map((drive) => filesOf(drive).map(stampFile)),
  };
  for (const piece of memoryOf(guest.machine)) yield { kind: "memory", machine, ...piece };
  for (const [drive, { temporary }] of drives.entries()) {
    for (const { offset, length } of temporary?.extents() ?? []) {
      for (let done = 0; done < length; done += LONGEST_EXTENT) {
        const bytes = new Uint8Array(Math.min(LONGEST_EXTENT, length - done));
        temporary?.read(offset + done, bytes);
        yield { kind: "overlay", machine, drive, offset: offset + done, bytes };
      }
    }
  }
}

function hasEnded({ guests }: Session): boolean {
  return guests.every(({ machine }) => machine.outcome !== undefined);
}

export function saveAtEnd(path: string): Hooks {
  return {
    attach: (session) => void session.files.claim(path, SNAPSHOT.role),
    // So that a folder which takes no new file is known before a long run rather than after it.
    begin: (session) => session.files.claim(path, SNAPSHOT.role).draft().close(),
    finish: (session) => saveLast(path, hasEnded(session), session.log, () => saveSnapshot(session, path)),
  };
}

/** For each session, settles when the saves that have begun are over. */
const saving = new WeakMap<Session, Promise<unknown>>();

/** Takes the state at once, so the machines may run on while it is being written. Saves finish in order. */
export function saveSnapshot(session: Session, path: string): Promise<void> {
  const earlier = saving.get(session);
  const saved = write(session, path, earlier);
  saving.set(session, Promise.allSettled([earlier, saved]));
  return saved;
}

async function write(session: Session, path: string, earlier: Promise<unknown> | undefined): Promise<void> {
  const { guests, spec, files } = session;
  if (spec.replay !== undefined && guests.some(({ machine }) => machine.board.setup.drives.length > 0)) {
    throw new UserError("a replay of a machine with disks cannot be saved, since a recording does not hold them.");
  }
  const output = files.claim(path, SNAPSHOT.role);
  if (hasEnded(session)) {
    await earlier;
    await checkMayHoldEndedGuest(output);
  }
  const writer = new FrameWriter(output, SNAPSHOT);
  try {
    for (const [index, guest] of guests.entries()) for (const frame of framesOf(guest, index)) writer.add(frame);
    const hasDisks = guests.some(({ drives }) => drives.length > 0);
    await earlier;
    await writer.publish((digests) => ({ signature: hasDisks ? signature(digests, true) : undefined }));
  } finally {
    await writer.close();
  }
}

function checkDrives({ drives }: Guest, { stamps }: SavedMachine, path: string): void {
  const files = drives.map(filesOf);
  if (String(files.map(({ length }) => length)) !== String(stamps.map(({ length }) => length))) {
    throw new UserError(`the disks are not those that ${path} was made with.\nGive the same -d options as then.`);
  }
  for (const [index, file] of files.flat().entries()) {
    const change = changeSince(stamps.flat()[index], file);
    if (!change) continue;
    throw new UserError(
      `${file} has changed since ${path} was saved: ${change}.\n` +
        "Resuming would corrupt it. Restore the image, and add --temporary-disks to resume more than once.",
    );
  }
}

export async function loadSnapshot(given: RunSpec, path: string): Promise<Hooks> {
  const { values, digests } = await readFrames(path, SNAPSHOT);
  let frames = values as Frame[];
  const end = frames.at(-1);
  if (end?.kind !== "end") throw damaged(path, SNAPSHOT, "truncated");
  refuseProgram(values, path, "--load-state");
  const saved = frames.filter((frame) => frame?.kind === "machine");
  if (frames.some((frame) => (frame?.kind === "memory" || frame?.kind === "overlay") && !saved[frame.machine])) {
    throw damaged(path, SNAPSHOT, "malformed: a part is of no machine");
  }

  function disksOf({ disks }: SavedMachine): readonly string[] {
    const isOwn = end?.kind === "end" && end.signature !== undefined && end.signature === signature(digests, false);
    if (disks.length === 0 || isOwn) return disks;
    const options = disks.map((disk) => `-d ${JSON.stringify(disk)}`).join(" ");
    throw new UserError(`${path} was saved by someone else, and asks for disks.\nTo allow that, name them: ${options}`);
  }

  function restore(guest: Guest, index: number): void {
    checkDrives(guest, saved[index], path);
    recallOutput(guest.machine, saved[index].output);
    const own = frames.filter((frame) => "machine" in frame && frame.machine === index);
    for (const { drive, offset, bytes } of own.filter((frame) => frame.kind === "overlay")) {
      const { temporary, disk, path: image } = guest.drives[drive];
      if (!temporary) throw new UserError(`${path} holds temporary changes to ${image}.\nGive it the modifier R.`);
      if (!(offset >= 0 && offset + bytes.length <= disk.size)) throw new Error("a change is outside its disk");
      temporary.write(offset, bytes);
    }
    resume(
      guest.machine,
      saved[index].state,
      own.filter((frame) => frame.kind === "memory"),
      path,
    );
  }

  const spec = trusting(path, SNAPSHOT, () => specFrom(saved, given, path));
  const machines = spec.machines.map((machine, index) => ({
    temporaryDisks: saved[index].temporaryDisks === true,
    ...machine,
    disks: machine.disks ?? trusting(path, SNAPSHOT, () => disksOf(saved[index])),
  }));
  return {
    spec: { ...spec, machines },
    settle: (setup, index) => trusting(path, SNAPSHOT, () => setupFrom(saved[index], setup)),
    attach({ guests, files }) {
      files.reads(path, SNAPSHOT.role);
      trusting(path, SNAPSHOT, () => guests.forEach(restore));
      frames = [];
    },
    begin(session) {
      const instructions = Math.max(...session.guests.map(({ machine }) => machine.instructions));
      noteDeadEnd(path, { hasEnded: hasEnded(session), instructions }, spec.maxInstructions, session.log);
    },
  };
}
