/** `--record` and `--replay`. A recording holds what the guest read from its disks, so a replay opens none. */
import type { RunSpec } from "../config/spec.ts";
import type { Disk, Drive } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import type { Hooks } from "../session/feature.ts";
import { Journal, type Step } from "../session/loop/journal.ts";
import type { MachineState, Outcome } from "../session/loop/machine.ts";
import type { Host } from "../session/session.ts";
import { damaged, FrameWriter, readFrames, trusting } from "./container.ts";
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
import { FORMATS, refuseProgram } from "./formats.ts";
import { findRecording, isFrameDue, RECORDING_INTERVAL_MS } from "./stored-files.ts";

const RECORDING = FORMATS.recording;
const MOST_STEPS_PER_FRAME = 1024;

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
  let timer: NodeJS.Timeout | undefined;
  const add = (frame: Frame): void => writer.add(frame);
  return {
    settle(setup) {
      drives = mapDisks(setup.drives, ({ size, readOnly }) => ({ size, readOnly }));
      return { ...setup, drives: mapDisks(setup.drives, (disk) => overheard(disk, answers)) };
    },
    attach: (session) => void session.files.claim(path, RECORDING.role),
    begin(session) {
      const [guest] = session.guests;
      const { machine } = guest;
      writer = new FrameWriter(session.files.claim(path, RECORDING.role), RECORDING);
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
      const waiting = (): number => (journal.next || !journal.betweenSteps ? 0 : journal.position - written);
      journal.onStep = () => isFrameDue(written, waiting(), MOST_STEPS_PER_FRAME) && flush();
      timer = setInterval(() => waiting() > 0 && flush(), RECORDING_INTERVAL_MS).unref();
      session.onClose(() => clearInterval(timer));
      journal.keepFrom(writer, written);
      machine.journal = journal;
    },
    async finish(_, { status }) {
      clearInterval(timer);
      flush();
      await writer.publish(() => ({ status }));
    },
  };
}

export async function replay(given: RunSpec, name: string, host: Host): Promise<Hooks> {
  const path = findRecording(name, host.say);
  if (given.machines.some(({ disks }) => disks?.length)) host.say("-d is not needed: a replay opens no disks.");
  const frames = (await readFrames(path, RECORDING)).values as Frame[];
  refuseProgram(frames, path, "--replay");
  const [head] = frames;
  const end = frames.find((frame) => frame?.kind === "end");
  // The memory that it starts with is whole only if steps follow it.
  const canStart = head?.kind === "machine" && (!head.state || frames.some((frame) => frame?.kind === "steps"));
  if (!canStart) throw damaged(path, RECORDING, "truncated before its first instruction");
  const ending: Outcome = end ? { reason: "poweredOff", status: end.status } : { reason: "cutOff" };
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
    if (!steps.every(isValid) || (end && !Number.isInteger(end.status))) throw new Error("a step is of no known kind");
    const used = { count: 0 };
    const drives = mapDisks(head.drives, (shape) => imitation(shape, () => answers[used.count++]));
    return {
      spec: { ...spec, machines: [{ ...spec.machines[0], disks: undefined }] },
      settle: (setup) => ({ ...trusting(path, RECORDING, () => setupFrom(head, setup)), drives }),
      attach({ guests: [{ machine }], files }) {
        files.reads(path, RECORDING.role);
        const { state } = head;
        const pieces = frames.filter((frame) => frame.kind === "memory");
        if (state) trusting(path, RECORDING, () => resume(machine, state, pieces, path));
        machine.journal = new Journal(machine.board.clock.now(), steps, ending);
        answersUsed.set(machine.journal, used);
      },
    };
  });
}
