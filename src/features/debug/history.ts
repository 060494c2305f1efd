import { MiB } from "../../core/bits.ts";
import { PAGE_SIZE } from "../../core/memory.ts";
import { MemoryHistory, type Undo } from "../../debug/memory-history.ts";
import type { HostDisk } from "../../disks/host-disk.ts";
import { Journal } from "../../machines/journal.ts";
import type { Machine, MachineState } from "../../machines/machine.ts";
import type { Guest } from "../../session/guest.ts";
import { answersUsed } from "./recording.ts";

/** A reverse step runs forward again from the last checkpoint, so this bounds how long it takes. */
const INTERVAL_MS = 30;
const FEWEST_INSTRUCTIONS = 10_000;
const MOST_CHECKPOINTS = 128;
const MOST_BYTES = 256 * MiB;
const MOST_STEPS = 500_000;

interface DiskWrite {
  readonly disk: HostDisk;
  readonly offset: number;
  readonly replaced: Uint8Array;
}

interface Checkpoint {
  readonly instructions: number;
  readonly position: number;
  readonly answers: number;
  readonly state: MachineState;
  /** For each memory, what leads back to the checkpoint before. */
  undos: Undo[];
  /** Those made after this checkpoint. */
  writes: DiskWrite[];
}

/** A machine's past: checkpoints, the further apart the older they are, and the journal that joins them. */
export class History {
  private readonly machine: Machine;
  private readonly journal: Journal;
  private readonly memories: MemoryHistory[];
  private readonly answers: { count: number };
  private readonly checkpoints: Checkpoint[] = [];
  private takenAt = 0;
  private rewinding = false;

  constructor({ machine, drives }: Guest) {
    this.machine = machine;
    machine.journal ??= new Journal(machine.board.clock.now());
    this.journal = machine.journal;
    this.answers = answersUsed.get(this.journal) ?? { count: 0 };
    this.memories = machine.board.memories.map((ram) => new MemoryHistory(ram));
    for (const drive of drives) {
      for (const disk of [drive.disk, ...(drive.laterFiles ?? [])] as HostDisk[]) {
        disk.willWrite = (offset, length) => this.noteWrite(disk, offset, length);
      }
    }
    this.take();
    const { onStep } = this.journal;
    this.journal.onStep = () => {
      onStep();
      if (this.isDue()) this.take();
    };
  }

  /** The earliest instruction that can be reached. */
  get start(): number {
    return this.checkpoints[0].instructions;
  }

  /** Goes back to the last checkpoint at or before an instruction. Running then repeats what happened. */
  rewind(instructions: number): void {
    const index = Math.max(
      0,
      this.checkpoints.findLastIndex((each) => each.instructions <= instructions),
    );
    const later = this.checkpoints.splice(index + 1).reverse();
    const checkpoint = this.latest;
    for (const [i, memory] of this.memories.entries()) memory.rewind(later.map(({ undos }) => undos[i]));
    this.rewinding = true;
    for (const { writes } of [...later, checkpoint]) {
      for (const { disk, offset, replaced } of writes.splice(0).reverse()) disk.write(offset, replaced);
    }
    this.rewinding = false;
    this.answers.count = checkpoint.answers;
    this.journal.rewind(checkpoint.position);
    this.machine.restore(checkpoint.state);
    this.takenAt = performance.now();
  }

  private get latest(): Checkpoint {
    return this.checkpoints[this.checkpoints.length - 1];
  }

  private noteWrite(disk: HostDisk, offset: number, length: number): void {
    const replaced = new Uint8Array(length);
    if (!this.rewinding && disk.read(offset, replaced)) this.latest.writes.push({ disk, offset, replaced });
  }

  private isDue(): boolean {
    if (this.journal.position - this.latest.position > MOST_STEPS / 8) return true;
    const hasRun = this.machine.instructions - this.latest.instructions >= FEWEST_INSTRUCTIONS;
    return hasRun && performance.now() - this.takenAt >= INTERVAL_MS;
  }

  private take(): void {
    const { machine, journal, checkpoints } = this;
    checkpoints.push({
      instructions: machine.instructions,
      position: journal.position,
      answers: this.answers.count,
      // The journal delivers the inputs.
      state: { ...machine.save(), inputs: [] },
      undos: this.memories.map((memory) => memory.checkpoint()),
      writes: [],
    });
    checkpoints[0].undos = [];
    while (checkpoints.length > MOST_CHECKPOINTS || (checkpoints.length > MOST_CHECKPOINTS / 8 && this.isFull())) {
      this.thin();
    }
    while (checkpoints.length > 1 && (this.isFull() || journal.position - checkpoints[0].position > MOST_STEPS)) {
      checkpoints.shift();
      checkpoints[0].undos = [];
    }
    journal.keepFrom(this, checkpoints[0].position);
    this.takenAt = performance.now();
  }

  private isFull(): boolean {
    let bytes = 0;
    for (const { undos, writes } of this.checkpoints) {
      for (const undo of undos) bytes += undo.size * PAGE_SIZE;
      for (const { replaced } of writes) bytes += replaced.length;
    }
    return bytes > MOST_BYTES;
  }

  /** Drops the checkpoint that leaves the smallest gap for its age. */
  private thin(): void {
    const { checkpoints, latest } = this;
    const gaps = checkpoints.slice(2).map((after, i) => {
      const before = checkpoints[i];
      return (after.position - before.position) / (latest.position - before.position);
    });
    const index = 1 + gaps.indexOf(Math.min(...gaps));
    const [{ undos, writes }] = checkpoints.splice(index, 1);
    checkpoints[index - 1].writes = checkpoints[index - 1].writes.concat(writes);
    for (const [i, undo] of undos.entries()) for (const [page, old] of undo) checkpoints[index].undos[i].set(page, old);
  }
}
