/** `--record` and `--replay`. A recording holds what the guest read from its disks, so a replay opens none. */
import type { RunSpec } from "../../config/spec.ts";
import type { Disk, Drive } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import { damaged, FrameWriter, readFrames, trusting } from "../../debug/container.ts";
import { FORMATS, refuseProgram } from "../../debug/formats.ts";
import { Journal, type Step } from "../../machines/journal.ts";
import type { MachineState } from "../../machines/machine.ts";
import type { Host } from "../../session/session.ts";
import type { Hooks } from "../feature.ts";
import {
  type Description,
  describe,
  isInput,
  type MemoryPiece,
  memoryOf,
  resume,
  setupFrom,
  specFrom,
} from "./description.ts";
import { checkNotInput } from "./snapshot.ts";

const RECORDING = FORMATS.recording;
/** A frame is written once it has this many steps. */
const STEPS_PER_FRAME = 1024;

/** What a disk answered: the bytes that were read, or its size after a write or a flush, or false for an error. */
type Answer = Uint8Array | number | false;
type DiskShape = Pick<Disk, "size" | "readOnly">;
type DriveWith<D> = Omit<Drive, "disk" | "laterFiles"> & { readonly disk: D; readonly laterFiles?: readonly D[] };

type Frame =
  | ({
      readonly kind: "machine";
      readonly drives: readonly DriveWith<DiskShape>[];
      readonly state?: MachineState;
    } & Description)
  | ({ readonly kind: "memory" } & MemoryPiece)
  | { readonly kind: "steps"; readonly steps: readonly Step[]; readonly answers: readonly Answer[] }
  | { readonly kind: "end"; readonly status: number };

function mapDisks<From, To>(drives: readonly DriveWith<From>[], map: (disk: From) => To): DriveWith<To>[] {
  return drives.map(({ disk, laterFiles, medium, controller, id, boot, geometry }) => {
    return { disk: map(disk), laterFiles: laterFiles?.map(map), medium, controller, id, boot, geometry };
  });
}

function overheard(disk: Disk, answers: Answer[]): Disk {
  const note = (answer: Answer): boolean => {
    answers.push(answer);
    return answer !== false;
  };
  return {
    get size() {
      return disk.size;
    },
    readOnly: disk.readOnly,
    read: (offset, into) => note(disk.read(offset, into) && new Uint8Array(into)),
    write: (offset, data) => note(disk.write(offset, data) && disk.size),
    flush: () => note(disk.flush() && disk.size),
  };
}

function imitation({ size, readOnly }: DiskShape, next: () => Answer | undefined): Disk {
  const change = (): boolean => {
    const answer = next();
    if (typeof answer === "number") disk.size = answer;
    return typeof answer === "number";
  };
  const read = (_: number, into: Uint8Array): boolean => {
    const answer = next();
    if (typeof answer === "object") into.set(answer.subarray(0, into.length));
    return typeof answer === "object";
  };
  const disk = { size, readOnly, read, write: change, flush: change };
  return disk;
}

/** How far a replay has got through its disks' answers. Going back in time moves it back. */
export const answersUsed = new WeakMap<Journal, { count: number }>();

export function record(spec: RunSpec, path: string): Hooks {
  if (spec.machines.length > 1) throw new UserError("--record takes one machine, not several.");
  if (spec.machines[0].share) {
    throw new UserError("--record cannot note what a shared folder holds.\nLeave --share out.");
  }
  const answers: Answer[] = [];
  let drives: DriveWith<DiskShape>[];
  let writer: FrameWriter;
  let flush: () => void;
  const add = (frame: Frame): void => writer.add(frame);
  return {
    settle(setup) {
      drives = mapDisks(setup.drives, ({ size, readOnly }) => ({ size, readOnly }));
      return { ...setup, drives: mapDisks(setup.drives, (disk) => overheard(disk, answers)) };
    },
    attach(session) {
      const [guest] = session.guests;
      const { machine } = guest;
      checkNotInput(session, path);
      writer = new FrameWriter(path, RECORDING);
      session.onClose(() => writer.close());
      const state = spec.loadState === undefined ? undefined : { ...machine.save(), inputs: [] };
      add({ kind: "machine", ...describe(guest), drives, state });
      for (const piece of state ? memoryOf(machine) : []) add({ kind: "memory", ...piece });

      const journal = new Journal(machine.board.clock.now());
      let written = 0;
      flush = () => {
        add({ kind: "steps", steps: journal.since(written), answers: answers.splice(0) });
        written = journal.length;
        journal.keepFrom(writer, written);
      };
      journal.onStep = () => !journal.next && journal.position - written >= STEPS_PER_FRAME && flush();
      journal.keepFrom(writer, written);
      machine.journal = journal;
    },
    async finish(_, { status }) {
      flush();
      add({ kind: "end", status });
      await writer.publish();
    },
  };
}

export async function replay(given: RunSpec, path: string, host: Host): Promise<Hooks> {
  if (given.machines.some(({ disks }) => disks?.length)) host.say("-d is not needed: a replay opens no disks.");
  const frames = (await readFrames(path, RECORDING)).values as Frame[];
  refuseProgram(frames, path, "--replay");
  const [head, end] = [frames[0], frames.at(-1)];
  if (head?.kind !== "machine" || end?.kind !== "end") throw damaged(path, RECORDING, "truncated");
  return trusting(path, RECORDING, () => {
    const spec = specFrom([head], given, path);
    const chunks = frames.filter((frame) => frame.kind === "steps");
    const steps = chunks.flatMap((chunk) => chunk.steps);
    const answers = chunks.flatMap((chunk) => chunk.answers);
    const isValid = (step: Step): boolean =>
      step.kind === "run"
        ? step.cpu in Array.from({ length: head.spec.cpus ?? 1 }) &&
          Number.isInteger(step.instructions) &&
          Array.isArray(step.readings)
        : step.kind === "tick" && Number.isFinite(step.time) && step.inputs.every(isInput);
    if (!steps.every(isValid) || !Number.isInteger(end.status)) throw new Error("a step is of no known kind");
    const used = { count: 0 };
    const drives = mapDisks(head.drives, (shape) => imitation(shape, () => answers[used.count++]));
    return {
      spec: { ...spec, machines: [{ ...spec.machines[0], disks: undefined }] },
      settle: (setup) => ({ ...trusting(path, RECORDING, () => setupFrom(head, setup)), drives }),
      attach({ guests: [{ machine }] }) {
        const { state } = head;
        const pieces = frames.filter((frame) => frame.kind === "memory");
        if (state) trusting(path, RECORDING, () => resume(machine, state, pieces, path));
        machine.journal = new Journal(machine.board.clock.now(), steps, { reason: "poweredOff", status: end.status });
        answersUsed.set(machine.journal, used);
      },
    };
  });
}
