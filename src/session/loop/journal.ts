/** What a machine did that the host decided: when input came, what time it was, and which CPU ran for how long. */
import type { Input, Outcome } from "./events.ts";
import type { Timekeeper } from "./time.ts";

/** Inputs are delivered, and the timers that are due fire. */
export interface Tick {
  readonly kind: "tick";
  readonly time: number;
  readonly inputs: readonly Input[];
}

export interface Run {
  readonly kind: "run";
  readonly cpu: number;
  instructions: number;
  /** For each look at the host's clock, the instructions and then the nanoseconds since the one before. */
  readonly readings: number[];
  /** The low word of the program counter afterwards. Absent if a debugger cut the run short. */
  pc?: number;
}

/** A debugger changed the machine. */
export interface Edit {
  readonly kind: "edit";
  apply(): void;
}

export type Step = Tick | Run | Edit;

/** A device can stop a CPU before its first instruction, but not again and again. */
const MOST_STALLS = 8;

export class Journal {
  /** How many steps have been taken. */
  position = 0;
  /** How many instructions of the next step have been replayed. */
  progress = 0;
  /** The host's time, as the machine last saw it. */
  time: number;
  /** Runs between steps, where a checkpoint can be taken. */
  onStep = (): void => {};
  /** The position of the first step that is still kept. */
  private first = 0;
  private readonly readers = new Map<object, number>();
  /** The furthest that the machine has been. */
  private furthest = { position: 0, progress: 0 };
  /** The run in hand, the CPU's instruction count at its last reading, and how many of its readings are used. */
  private run: Run | undefined;
  private readAt = 0;
  private used = 0;
  private stalls = 0;

  /** @param ending For a recording: what happens after its last step. Input from outside is then ignored. */
  constructor(
    time: number,
    private steps: Step[] = [],
    readonly ending?: Outcome,
  ) {
    this.time = time;
  }

  /** The step to replay, or undefined in the present. */
  get next(): Step | undefined {
    return this.steps[this.position - this.first];
  }

  get betweenSteps(): boolean {
    return this.progress === 0 && (this.run === undefined || this.run.pc !== undefined);
  }

  /** Whether the machine has been here before. */
  get repeating(): boolean {
    const { position, progress } = this.furthest;
    return this.position < position || (this.position === position && this.progress < progress);
  }

  /** The position of the present. */
  get length(): number {
    return this.first + this.steps.length;
  }

  since(position: number): Step[] {
    return this.steps.slice(position - this.first);
  }

  /** Steps are forgotten once no reader needs them. */
  keepFrom(reader: object, position: number): void {
    const first = Math.min(...this.readers.set(reader, position).values());
    this.steps.splice(0, first - this.first);
    this.first = first;
  }

  rewind(position: number): void {
    if (!this.repeating) this.furthest = { position: this.position, progress: this.progress };
    this.position = position;
    this.progress = 0;
    this.run = undefined;
  }

  /** Adds a step, in place of whatever was to come. */
  note(step: Step): void {
    if (this.next) this.forgetFuture();
    this.steps.push(step);
    this.position++;
    this.run = undefined;
    if (step.kind === "tick") this.time = step.time;
  }

  /** A run that a breakpoint stopped goes on as the same step. */
  noteRun(cpu: number, instructions: number): Run {
    if (this.run && this.run.pc === undefined) return this.run;
    const run: Run = { kind: "run", cpu, instructions: 0, readings: [] };
    this.note(run);
    this.begin(run, instructions);
    return run;
  }

  enterRun(instructions: number): void {
    if (this.run !== this.next) this.begin(this.next as Run, instructions);
  }

  mayStall(): boolean {
    return this.stalls++ < MOST_STALLS;
  }

  advance(): void {
    this.position++;
    this.progress = 0;
    this.run = undefined;
  }

  /**
   * The time during a run. It depends only on the instruction, and not on how often anyone asks,
   * so that a replay can be watched by other means than the recording was.
   */
  timeAt(instructions: number, host: Timekeeper): number {
    const { readings } = this.run as Run;
    if (!this.next && instructions !== this.readAt) {
      readings.push(instructions - this.readAt, host.now() - this.time);
    }
    for (; this.used < readings.length && this.readAt + readings[this.used] <= instructions; this.used += 2) {
      this.readAt += readings[this.used];
      this.time += readings[this.used + 1];
    }
    return this.time;
  }

  private begin(run: Run, instructions: number): void {
    this.run = run;
    this.readAt = instructions;
    this.used = this.stalls = 0;
  }

  private forgetFuture(): void {
    const { run, progress } = this;
    this.steps.length = this.position - this.first;
    this.progress = 0;
    this.furthest = { position: 0, progress: 0 };
    if (!run || progress === 0) return;
    this.steps.push({ ...run, instructions: progress, readings: run.readings.slice(0, this.used), pc: undefined });
    this.position++;
  }
}
