/** `--save-state` and `--load-state`. */
import { resolve } from "node:path";
import type { RunSpec } from "../../config/spec.ts";
import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { damaged, FrameWriter, readFrames, trusting } from "../../debug/container.ts";
import { changeSince, type FileStamp, stampFile } from "../../debug/file-stamp.ts";
import { FORMATS, refuseProgram } from "../../debug/formats.ts";
import { signature } from "../../debug/signature.ts";
import type { OpenDrive } from "../../disks/drives.ts";
import { parseDiskArgument, relocateDisk } from "../../disks/modifiers.ts";
import { mapPath } from "../../disks/overlay.ts";
import type { MachineState } from "../../machines/machine.ts";
import type { Guest } from "../../session/guest.ts";
import type { Session } from "../../session/session.ts";
import type { Hooks } from "../feature.ts";
import { type Description, describe, type MemoryPiece, memoryOf, resume, setupFrom, specFrom } from "./description.ts";
import { recallOutput, recentOutputOf } from "./recent-output.ts";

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

function filesOf({ path, overlayPaths, laterFiles = [] }: OpenDrive): string[] {
  return [
    path,
    ...overlayPaths.flatMap((overlay) => [overlay, mapPath(overlay)]),
    ...laterFiles.map((_, index) => `${path}.${index + 1}`),
  ];
}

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

/** Refuses a path that the run reads. */
export function checkNotInput({ spec }: Session, path: string): void {
  const inputs = spec.machines.flatMap(({ files = [], disks = [], initrd, dtb, bios }) => [
    ...files,
    ...disks.map((disk) => parseDiskArgument(disk).path),
    ...[initrd, dtb, bios].filter((file) => file !== undefined),
  ]);
  if (inputs.some((input) => resolve(input) === resolve(path))) {
    throw new UserError(`${path} is one of the machine's own files, and would be lost.\nChoose another name.`);
  }
}

export function saveAtEnd(path: string): Hooks {
  return {
    // So that a wrong path is known before a long run rather than after it.
    async attach(session) {
      checkNotInput(session, path);
      await new FrameWriter(path, SNAPSHOT).close();
    },
    finish: (session) => saveSnapshot(session, path),
  };
}

/** Takes the state at once, so the machines may run on while it is being written. */
export async function saveSnapshot(session: Session, path: string): Promise<void> {
  const { guests, spec } = session;
  if (spec.replay !== undefined && guests.some(({ machine }) => machine.board.setup.drives.length > 0)) {
    throw new UserError("a replay of a machine with disks cannot be saved, since a recording does not hold them.");
  }
  checkNotInput(session, path);
  const writer = new FrameWriter(path, SNAPSHOT);
  try {
    for (const [index, guest] of guests.entries()) for (const frame of framesOf(guest, index)) writer.add(frame);
    const digests = await writer.settled();
    const hasDisks = guests.some(({ drives }) => drives.length > 0);
    writer.add({ kind: "end", signature: hasDisks ? signature(digests, true) : undefined } satisfies Frame);
    await writer.publish();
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
      const { temporary, path: image } = guest.drives[drive];
      if (!temporary) throw new UserError(`${path} holds temporary changes to ${image}.\nGive it the modifier R.`);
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
    attach({ guests }) {
      trusting(path, SNAPSHOT, () => guests.forEach(restore));
      frames = [];
    },
  };
}
