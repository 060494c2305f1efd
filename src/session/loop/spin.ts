import { type Clock, MILLISECOND } from "../../core/clock.ts";
import type { Cpu } from "../../core/cpu.ts";
import { PAGE_SIZE, PageFlag, type Ram } from "../../core/memory.ts";

/** How many register states are remembered, and how many steps a loop may take. */
const MOST_STATES = 32;
/** Enough for any block, so that a step ends between two of them. */
const STEP_INSTRUCTIONS = 100;
const MOST_PAGES = 8;
/** After an idle spell: a slice that covers a timer's interrupt, and how many are tried before the CPU counts as busy. */
const WAKING = { instructions: 10_000, slices: 8 };
const LONGEST_PAUSE_SLICES = 1024;
/** The host wakes a little before a timer. Within this time of a proof, that needs no new one. */
const PROOF_LASTS = 10 * MILLISECOND;
const FNV_PRIME = 0x0100_0193;

/** Finds a CPU that goes round a loop which changes nothing, as one with no `wait` instruction does when it is idle. */
export class SpinDetector {
  private readonly registers: Int32Array;
  private readonly recent = new Int32Array(MOST_STATES);
  private slices = 0;
  private wakingSlices = 0;
  /** A guest that repeats its registers while it works is looked at less and less often. */
  private pause = 1;
  private pausedUntil = 0;
  private provenUntil = 0;

  /** @param run Runs the CPU, and returns 0 if the machine has something else to do. */
  constructor(
    private readonly cpu: Cpu,
    private readonly memories: readonly Ram[],
    private readonly clock: Clock,
    private readonly run: (instructions: number) => number,
  ) {
    const { buffer, byteOffset, length } = cpu.engine.stateBytes();
    this.registers = new Int32Array(buffer, byteOffset, length >> 2);
  }

  /** The most instructions that the next slice should have. */
  get budget(): number {
    return this.wakingSlices > 0 ? WAKING.instructions : Infinity;
  }

  /** Whether the last slice ended in a loop that no timer can have disturbed since. */
  get stillSpinning(): boolean {
    return this.provenUntil > 0 && this.clock.now() < Math.min(this.provenUntil, this.clock.nextDeadline);
  }

  /** For the end of a slice. It may run the CPU some more. If true, only an interrupt or DMA can end the loop. */
  isSpinning(): boolean {
    this.provenUntil = 0;
    const wasWaking = this.wakingSlices > 0;
    if (wasWaking) this.wakingSlices--;
    else if (++this.slices < this.pausedUntil || !this.seenLately()) return false;
    if (this.prove()) {
      this.wakingSlices = WAKING.slices;
      this.pause = 1;
      this.provenUntil = Math.min(this.clock.now() + PROOF_LASTS, this.clock.nextDeadline);
      return true;
    }
    if (!wasWaking) {
      this.pausedUntil = this.slices + this.pause;
      this.pause = Math.min(2 * this.pause, LONGEST_PAUSE_SLICES);
    }
    return false;
  }

  private hash(): number {
    const { registers } = this;
    let hash = 1;
    for (let i = 0; i < registers.length; i++) hash = Math.imul(hash ^ (hash >>> 15) ^ registers[i], FNV_PRIME);
    return hash;
  }

  private seenLately(): boolean {
    const hash = this.hash();
    const seen = this.recent.includes(hash);
    this.recent[this.slices % MOST_STATES] = hash;
    return seen;
  }

  /** Counts all that can reach beyond registers and memory. */
  private get outsideEvents(): number {
    const { deviceAccesses, helperCalls, exceptions, countdowns } = this.cpu.statistics;
    return deviceAccesses + helperCalls + exceptions + countdowns;
  }

  private stepUntil(arrived: () => boolean): boolean {
    for (let steps = 0; steps < MOST_STATES && this.run(STEP_INSTRUCTIONS) > 0; steps++) if (arrived()) return true;
    return false;
  }

  private takeWrittenPages(): Uint8Array[] {
    return this.memories.flatMap((ram) =>
      ram
        .takeDirtyPages(0, ram.size, PageFlag.Still)
        .slice(0, MOST_PAGES + 1)
        .map((page) => ram.bytes.subarray(page * PAGE_SIZE, (page + 1) * PAGE_SIZE)),
    );
  }

  /** Gets onto the loop, goes round once to learn which pages it writes, and again to see that nothing changes. */
  private prove(): boolean {
    const events = this.outsideEvents;
    const hashes = new Set<number>();
    if (!this.stepUntil(() => hashes.size === hashes.add(this.hash()).size)) return false;
    const start = Buffer.from(this.cpu.engine.stateBytes());
    const goRound = (): boolean => this.stepUntil(() => start.equals(this.cpu.engine.stateBytes()));

    this.takeWrittenPages();
    if (!goRound()) return false;
    const pages = this.takeWrittenPages();
    if (pages.length > MOST_PAGES) return false;
    const before = new Map(pages.map((page) => [page.byteOffset, Buffer.from(page)]));
    const isUnchanged = (page: Uint8Array): boolean => before.get(page.byteOffset)?.equals(page) ?? false;
    return goRound() && this.takeWrittenPages().every(isUnchanged) && this.outsideEvents === events;
  }
}
