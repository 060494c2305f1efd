/** Runs a lone program for a debugger, live or from its tape. */
import type { Terminal } from "../../console/terminal.ts";
import type { Log } from "../../core/log.ts";
import { exitStatus, type Idle, type Program, type ProgramEnding } from "../../programs/interface.ts";
import type { TraceEvent } from "../../programs/linux/tracing.ts";
import type { Driver } from "../../session/driver.ts";
import { type Ending, ExitStatus } from "../../session/ending.ts";
import { createLog } from "../../session/log.ts";
import { History, type Mark } from "../history.ts";
import { ObjectGraph } from "../object-graph.ts";
import { Diverged, type Tape } from "./tape.ts";

/** Where a recording stops, and how. */
export interface TapeEnd {
  readonly instructions: number;
  readonly milliseconds: number;
  readonly status: number;
  /** Absent if the user stopped the run. */
  readonly ending?: ProgramEnding;
  /** For a recording that was never finished: how a replay ends when it has used all of it. */
  readonly cutOff?: Ending;
}

interface Edit {
  readonly instructions: number;
  /** See `Tracing.eventCount`. */
  readonly events: number | undefined;
  /** For one that was made while the program waited, or at an event: its place on the tape. */
  readonly position: number | undefined;
  apply(): void;
}

const STEPS_BETWEEN_TRIMS = 250_000;
const REASONS = { exit: "poweredOff", signal: "crashed", limit: "limit" } as const;

export class Player implements Driver {
  readonly log: Log;
  ending: Ending | undefined;
  pausesAtEnd = false;
  /** For a replay. */
  tapeEnd: TapeEnd | undefined;
  /** The most instructions that the program has come to. */
  furthest: number;
  /** How the program ended there, if it did. */
  lastEnding: ProgramEnding | undefined;
  /** Runs after each step. */
  onStep = (): void => {};
  /** Runs whenever `advance` is about to return. */
  onPause = (): void => {};
  /** Under gdb, hears what a Linux program does besides instructions. If it returns true, `advance` returns. */
  onEvent = (_event: TraceEvent): boolean => false;

  private readonly cleanups: (() => unknown)[] = [];
  private readonly edits: Edit[] = [];
  private editsDone = 0;
  private history: History | undefined;
  private hold: Promise<unknown> | undefined;
  private advancing: Promise<void> | undefined;
  private trimAt = STEPS_BETWEEN_TRIMS;
  private seenUpTo = -1;
  private isCatchingUp = false;
  private limit = 0;
  private pauseWanted = false;
  /** The program's time stands still between calls of `advance`. */
  private milliseconds: number;

  constructor(
    readonly program: Program,
    readonly tape: Tape,
    readonly spec: Driver["spec"],
    readonly terminal: Terminal,
  ) {
    this.log = createLog(spec, (message) => terminal.say(message));
    this.furthest = program.cpu.engine.instructions = program.run.instructions;
    this.milliseconds = program.run.milliseconds;
    tape.keepFrom(this, 0);
    if (program.tracing) program.tracing.isOn = spec.gdb !== undefined;
  }

  get isInPast(): boolean {
    return !this.tape.atEnd || this.program.run.instructions < this.furthest;
  }

  /** Whether what the program does now has been seen before. */
  get isRepeating(): boolean {
    return this.program.run.instructions <= this.seenUpTo;
  }

  /** The host's time as the program knows it. */
  get clock(): number {
    return this.program.run.stopwatch.earlier + this.milliseconds;
  }

  get wasEdited(): boolean {
    return this.edits.length > 0;
  }

  /** Where it stops, any system call is over, and the next thread or signal handler is on the CPU. */
  async advance(instructions = Infinity): Promise<Ending | undefined> {
    const { run } = this.program;
    this.limit = run.instructions + instructions;
    this.pauseWanted = false;
    await this.hold;
    run.stopwatch.milliseconds = this.milliseconds;
    try {
      this.advancing = this.proceed();
      await this.advancing;
    } catch (thrown) {
      // The answers in a file can be any nonsense.
      if (!(thrown instanceof Diverged) && this.tape.reach === "everything") throw thrown;
      this.diverged();
    }
    this.milliseconds = run.milliseconds;
    this.lastEnding ??= run.ending;
    this.onPause();
    if (run.ending && (!this.pausesAtEnd || run.ending.kind === "limit")) {
      const message = run.ending.kind === "exit" ? undefined : `${run.ending.reason}.`;
      this.end({ reason: REASONS[run.ending.kind], status: exitStatus(run.ending), message });
    }
    return this.ending;
  }

  /** Runs what a snapshot holds. The program's clock then goes on from `milliseconds`. */
  async catchUp({ instructions, milliseconds }: TapeEnd): Promise<void> {
    this.furthest = this.seenUpTo = instructions;
    this.tape.furthest = this.tape.length;
    this.isCatchingUp = true;
    await this.advance(instructions);
    this.isCatchingUp = false;
    this.program.run.stopwatch.earlier = milliseconds - this.milliseconds;
  }

  /** It serves a breakpoint too, whose CPU stops before the instruction. */
  pause(): void {
    const { run, cpu } = this.program;
    this.pauseWanted = true;
    this.limit = run.holdAt = 0;
    cpu.stop();
    run.stopwatch.wake();
  }

  holdUntil(done: Promise<unknown>): void {
    this.hold = done;
  }

  end(ending: Ending): void {
    this.ending ??= ending;
    this.pause();
  }

  onClose(cleanup: () => unknown): void {
    this.cleanups.push(cleanup);
  }

  /** Leaves the program as it is, for good. */
  async close(): Promise<void> {
    await this.advancing?.catch(() => {});
    this.program.run.stopwatch.milliseconds = this.milliseconds;
    for (const cleanup of this.cleanups.toReversed()) await cleanup();
  }

  edit(apply: () => void): void {
    const { instructions, poised, ending } = this.program.run;
    this.tape.forgetFuture();
    this.furthest = this.seenUpTo = instructions;
    this.lastEnding = ending;
    this.edits.length = this.editsDone++;
    const events = this.program.tracing?.eventCount;
    this.edits.push({ instructions, events, position: poised ? undefined : this.tape.position, apply });
    apply();
  }

  remember(): History {
    const { run, cpu, ram, parts, constants } = this.program;
    const outside = new Set([cpu, cpu.engine, cpu.engine.tlb, ram, run.request, run.stopwatch, ...constants]);
    const graph = new ObjectGraph(
      [run, ...parts],
      (object) => outside.has(object) || (ArrayBuffer.isView(object) && object.buffer === ram.bytes.buffer),
    );
    this.history = new History({
      memories: [ram],
      disks: [],
      now: () => ({ instructions: cpu.instructions, steps: this.tape.steps }),
      mark: () => this.mark(graph),
    });
    return this.history;
  }

  private mark(graph: ObjectGraph): Mark {
    const { tape, editsDone } = this;
    const { engine } = this.program.cpu;
    const { position, steps } = tape;
    const { instructions } = engine;
    const objects = graph.copy();
    const registers = engine.stateBytes().slice();
    return {
      bytes: objects.bytes,
      forgetEarlier: () => tape.keepFrom(graph, position),
      restore: () => {
        graph.restore(objects);
        engine.stateBytes().set(registers);
        engine.instructions = instructions;
        engine.tlb.flush();
        Object.assign(tape, { position, steps });
        this.editsDone = editsDone;
        this.seenUpTo = this.furthest;
      },
    };
  }

  private async proceed(): Promise<void> {
    const { run } = this.program;
    while (!run.ending && !this.ending) {
      if (this.isCatchingUp && !this.isInPast) return;
      if (this.repeatEdit()) continue;
      const idle = this.step();
      const event = this.program.tracing?.event;
      if (event && this.onEvent(event)) return;
      if (event || this.dueEdit) continue;
      if (run.instructions >= this.limit && run.poised) return;
      // A wait that is over needs no repeating.
      const waits = idle !== undefined && this.tape.atEnd && !this.tapeEnd;
      if (waits && this.pauseWanted) return;
      if (!run.poised && !run.ending) this.history?.update();
      if (waits) this.terminal.flush();
      if (waits) await run.wait(idle.milliseconds, idle.forInput);
      else if (run.needsBreath) await run.wait(0);
    }
  }

  private step(): Idle | undefined {
    const { program, tapeEnd } = this;
    const { run } = program;
    // A program that ended of itself is left to do so again, which can take one more fetch.
    const endsItself = tapeEnd?.ending !== undefined && tapeEnd.ending.kind !== "limit";
    const last = (tapeEnd?.instructions ?? Infinity) + Number(endsItself);
    if (tapeEnd && run.instructions >= last && (this.tape.atEnd || run.poised)) {
      if (endsItself || !this.tape.atEnd || tapeEnd.cutOff) throw new Diverged();
      run.end(tapeEnd.ending ?? { kind: "exit", code: tapeEnd.status });
      return undefined;
    }
    run.holdAt = Math.min(this.limit, last, this.edits[this.editsDone]?.instructions ?? Infinity);
    run.poised = false;
    const idle = program.step();
    this.furthest = Math.max(this.furthest, run.instructions);
    if (tapeEnd && run.ending && run.ending.kind !== "limit") {
      if (run.instructions !== tapeEnd.instructions || exitStatus(run.ending) !== tapeEnd.status) throw new Diverged();
    }
    this.onStep();
    if (this.tape.steps > this.trimAt) this.trim();
    return idle;
  }

  /** Drops what neither the history nor a file needs. Until the first time, all is kept, for `save`. */
  private trim(): void {
    this.tape.keepFrom(this, Infinity);
    this.trimAt = this.tape.steps + STEPS_BETWEEN_TRIMS;
  }

  private get dueEdit(): Edit | undefined {
    const { run, tracing } = this.program;
    const edit = this.edits[this.editsDone];
    if (edit?.instructions !== run.instructions || edit.events !== tracing?.eventCount) return undefined;
    return (edit.position === undefined ? run.poised : edit.position <= this.tape.position) ? edit : undefined;
  }

  private repeatEdit(): boolean {
    const edit = this.dueEdit;
    if (!edit) return false;
    edit.apply();
    this.editsDone++;
    return true;
  }

  private diverged(): void {
    const message = `the replay left the recorded path at instruction ${this.program.run.instructions}`;
    this.end((this.tape.atEnd && this.tapeEnd?.cutOff) || { reason: "stopped", status: ExitStatus.Crash, message });
  }
}
