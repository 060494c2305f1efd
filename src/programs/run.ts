import { asked } from "./host.ts";
import {
  exitStatus,
  LATEST_REVISION,
  type LimitName,
  type Program,
  type ProgramEnding,
  type ProgramRequest,
  type ProgramResult,
  type ProgramStreams,
} from "./interface.ts";
import { Stopwatch } from "./stopwatch.ts";

export const DEFAULT_MEMORY_MIB = 512;
const MOST_REFUSALS = 20;

/** What every run of a program has, whatever serves its system calls: streams, limits and an ending. */
export class Run {
  readonly streams: Required<ProgramStreams>;
  ending: ProgramEnding | undefined;
  instructions = 0;
  /** A debugger's limit on `instructions`, which ends nothing. */
  holdAt = Infinity;
  /** Set when the program is ready for its next instruction, and only `holdAt` keeps it back. */
  poised = false;
  readonly stopwatch = new Stopwatch();
  /** The host's time as the program may know it, in milliseconds. */
  readonly clock = asked("time", () => this.stopwatch.earlier + this.milliseconds);
  private readonly captured: Record<1 | 2, Capture> = { 1: new Capture(), 2: new Capture() };
  private readonly refusals = new Set<string>();
  private outputBytes = 0;

  constructor(readonly request: ProgramRequest) {
    let input = request.input ?? new Uint8Array();
    const streams: ProgramStreams = request.streams ?? {
      isTerminal: [false, false, false],
      read(length) {
        const piece = input.subarray(0, length);
        input = input.subarray(piece.length);
        return piece;
      },
      whenReadable: async () => {},
      write: (stream, data) => {
        this.captured[stream].add(data);
        return true;
      },
    };
    this.streams = {
      isTerminal: streams.isTerminal,
      read: asked("input", (length) => streams.read(length)),
      whenReadable: () => streams.whenReadable(),
      write: asked("output", (stream, data) => streams.write(stream, data)),
      takeError: this.revision === 1 ? () => "EPIPE" : asked("outputError", () => streams.takeError?.() ?? "EPIPE"),
    };
  }

  get revision(): number {
    return this.request.revision ?? LATEST_REVISION;
  }

  get milliseconds(): number {
    return this.stopwatch.milliseconds;
  }

  /** Whether it is time to `wait`, even for no time. */
  get needsBreath(): boolean {
    return this.stopwatch.needsBreath;
  }

  get isHeld(): boolean {
    return this.instructions >= this.holdAt;
  }

  /** The first ending stands. */
  end(ending: ProgramEnding): void {
    this.ending ??= ending;
  }

  endAtLimit(limit: LimitName, reason: string): void {
    this.end({ kind: "limit", limit, reason });
  }

  refuse(attempt: string): void {
    if (this.refusals.size < MOST_REFUSALS) this.refusals.add(attempt);
  }

  /** As `ProgramStreams.write`, up to the limit on output. */
  write(stream: 1 | 2, data: Uint8Array): boolean {
    const most = this.request.limits?.outputBytes ?? Infinity;
    const allowed = data.subarray(0, Math.max(0, most - this.outputBytes));
    if (allowed.length < data.length) this.endAtLimit("output", `the output limit of ${most} bytes was reached`);
    this.outputBytes += allowed.length;
    return this.streams.write(stream, allowed);
  }

  /** How many of `wanted` instructions may run next. If none may, the run has ended or is held. */
  budget(wanted: number): number {
    const most = this.request.limits?.instructions ?? Infinity;
    if (this.instructions >= most) this.endAtLimit("instructions", `the limit of ${most} instructions was reached`);
    this.checkTime();
    this.poised = this.isHeld;
    return this.ending || this.poised ? 0 : Math.min(wanted, Math.min(most, this.holdAt) - this.instructions);
  }

  spent(instructions: number): void {
    this.instructions += instructions;
  }

  /** Lets the host's event loop run: for a time, until input comes if that is wanted, or up to the time limit. */
  async wait(milliseconds: number, forInput = false): Promise<void> {
    const left = 1000 * (this.request.limits?.seconds ?? Infinity) - this.milliseconds;
    const delay = Math.min(milliseconds, left, 60_000);
    await this.stopwatch.sleep(delay, forInput && delay > 0 ? this.streams.whenReadable() : undefined);
    this.checkTime();
  }

  result(): ProgramResult {
    const ending = this.ending as ProgramEnding;
    return {
      ending,
      status: exitStatus(ending),
      output: this.captured[1].bytes,
      errorOutput: this.captured[2].bytes,
      refusals: [...this.refusals],
      instructions: this.instructions,
      seconds: this.milliseconds / 1000,
    };
  }

  private checkTime(): void {
    const seconds = this.request.limits?.seconds;
    if (seconds !== undefined && this.milliseconds >= 1000 * seconds) {
      this.endAtLimit("time", `the time limit of ${seconds} s was reached`);
    }
  }
}

export async function runUntilHeld(program: Program): Promise<void> {
  const { run } = program;
  while (!run.ending && !run.poised) {
    const idle = program.step();
    if (idle && run.isHeld) return;
    if (idle || run.needsBreath) await run.wait(idle?.milliseconds ?? 0, idle?.forInput);
  }
}

/** Runs a program to its end, and closes it. */
export async function runToEnd(program: Program): Promise<ProgramResult> {
  const { run, cpu, locate } = program;
  let detach: (() => void) | undefined;
  try {
    detach = run.request.observe?.(cpu, locate);
    await runUntilHeld(program);
  } finally {
    detach?.();
    program.close();
  }
  return run.result();
}

class Capture {
  private buffer = new Uint8Array(256);
  private length = 0;

  get bytes(): Uint8Array {
    return this.buffer.slice(0, this.length);
  }

  add(data: Uint8Array): void {
    if (this.length + data.length > this.buffer.length) {
      const larger = new Uint8Array(2 * (this.length + data.length));
      larger.set(this.buffer);
      this.buffer = larger;
    }
    this.buffer.set(data, this.length);
    this.length += data.length;
  }
}
