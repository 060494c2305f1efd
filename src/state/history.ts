import { MiB } from "../core/bits.ts";
import { PAGE_SIZE, type Ram } from "../core/memory.ts";
import type { HostDisk } from "../disks/host-disk.ts";
import { MemoryHistory, type Undo } from "./memory-history.ts";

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

interface Moment {
  readonly instructions: number;
  /** How long the journal has become. A step stands for a few hundred bytes of it. */
  readonly steps: number;
}

/** All of a subject's state but its memories and disks, with its place in the journal. */
export interface Mark {
  /** What it takes of the host's memory, if that is worth counting. */
  readonly bytes: number;
  /** Runs once the memories and disks are as they were. */
  restore(): void;
  /** Lets the journal drop what came before. */
  forgetEarlier(): void;
}

/** Something that can be run again, since a journal has all that came to it from outside. */
export interface Timeline {
  readonly memories: readonly Ram[];
  readonly disks: readonly HostDisk[];
  now(): Moment;
  mark(): Mark;
}

interface Checkpoint extends Moment {
  readonly mark: Mark;
  /** For each memory, what leads back to the checkpoint before. */
  undos: Undo[];
  /** Those made after this checkpoint. */
  writes: DiskWrite[];
}

/** Roughly how many instructions take as long as running from one moment to another. */
function distance(from: Moment, to: Moment): number {
  return to.instructions - from.instructions + FEWEST_INSTRUCTIONS * (to.steps - from.steps);
}

/** A subject's past: checkpoints, the further apart the older they are, and the journal that joins them. */
export class History {
  private readonly memories: MemoryHistory[];
  private readonly checkpoints: Checkpoint[] = [];
  private takenAt = 0;
  private rewinding = false;

  constructor(private readonly timeline: Timeline) {
    this.memories = timeline.memories.map((ram) => new MemoryHistory(ram));
    for (const disk of timeline.disks) disk.willWrite = (offset, length) => this.noteWrite(disk, offset, length);
    this.take();
  }

  /** Call it wherever a checkpoint can be taken. */
  update(): void {
    if (this.isDue()) this.take();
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
    checkpoint.mark.restore();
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
    const { instructions, steps } = this.timeline.now();
    if (steps - this.latest.steps > MOST_STEPS / 8) return true;
    const hasRun = instructions - this.latest.instructions >= FEWEST_INSTRUCTIONS;
    return hasRun && performance.now() - this.takenAt >= INTERVAL_MS;
  }

  private take(): void {
    const { timeline, checkpoints } = this;
    checkpoints.push({
      ...timeline.now(),
      mark: timeline.mark(),
      undos: this.memories.map((memory) => memory.checkpoint()),
      writes: [],
    });
    checkpoints[0].undos = [];
    while (checkpoints.length > MOST_CHECKPOINTS || (checkpoints.length > MOST_CHECKPOINTS / 8 && this.isFull())) {
      this.thin();
    }
    while (checkpoints.length > 1 && (this.isFull() || this.latest.steps - checkpoints[0].steps > MOST_STEPS)) {
      checkpoints.shift();
      checkpoints[0].undos = [];
    }
    checkpoints[0].mark.forgetEarlier();
    this.takenAt = performance.now();
  }

  private isFull(): boolean {
    let bytes = 0;
    for (const { mark, undos, writes } of this.checkpoints) {
      bytes += mark.bytes;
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
      return distance(before, after) / distance(before, latest);
    });
    const index = 1 + gaps.indexOf(Math.min(...gaps));
    const [{ undos, writes }] = checkpoints.splice(index, 1);
    checkpoints[index - 1].writes = checkpoints[index - 1].writes.concat(writes);
    for (const [i, undo] of undos.entries()) for (const [page, old] of undo) checkpoints[index].undos[i].set(page, old);
  }
}
