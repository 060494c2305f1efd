import { lowWord } from "../../core/bits.ts";
import { Clock } from "../../core/clock.ts";
import type { Cpu } from "../../core/cpu.ts";
import { PageFlag } from "../../core/memory.ts";
import type { Power } from "../../core/power.ts";
import { resetState, restoreStates, type SavedState, saveState } from "../../core/state.ts";
import { Board } from "../../machines/board.ts";
import type { MachineDefinition } from "../../machines/definition.ts";
import type { MachineSetup } from "../../machines/setup.ts";
import { explainCrash } from "./crash.ts";
import type { Input, Outcome } from "./events.ts";
import type { Journal, Run, Step } from "./journal.ts";
import { SpinDetector } from "./spin.ts";
import { CountedTime, HostTime, type Timekeeper } from "./time.ts";

export type { Input, Outcome };

/** All that a machine remembers, apart from its memories and disks. */
export interface MachineState {
  readonly parts: Readonly<Record<string, SavedState>>;
  /** For each CPU. */
  readonly instructions: readonly number[];
  readonly time: number;
  readonly turn: number;
  readonly turnLeft: number;
  readonly serial: readonly (readonly Uint8Array[])[];
  readonly frames: readonly (readonly Uint8Array[])[];
  /** Not yet delivered. */
  readonly inputs: readonly Input[];
  readonly end?: Outcome;
}

/** How long a CPU runs before the next has its turn. One may be spinning on a lock that another holds. */
const TURN_INSTRUCTIONS = 20_000;
const EVENT_LOOP_INTERVAL_MS = 4;

/** A built board, and the loop that runs its CPUs and its clock. */
export class Machine {
  readonly board: Board;
  /** While there is one, it notes every step that the machine takes, or dictates those that it already has. */
  journal: Journal | undefined;
  /** For a debugger: when the guest ends, `run` says that it was only paused. */
  pausesAtEnd = false;
  /** The CPUs that a debugger keeps from running. */
  readonly held = new Set<number>();
  private readonly time: Timekeeper;
  private readonly clock: Clock;
  private readonly inputs: Input[] = [];
  private readonly spin: SpinDetector | undefined;
  private turn = 0;
  private turnLeft = TURN_INSTRUCTIONS;
  private running: Cpu | undefined;
  private resetWanted = false;
  private pauseWanted = false;
  /** A CPU has stopped at a breakpoint, and nothing may happen before its next instruction. */
  private poised = false;
  private end: Outcome | undefined;
  private wake: (() => void) | undefined;

  constructor(definition: MachineDefinition, setup: MachineSetup) {
    const frequency = setup.frequency ?? definition.defaults.frequency;
    this.time = setup.countedTime ? new CountedTime(frequency, () => this.instructions) : new HostTime();
    this.clock = new Clock({ now: () => this.now(), deadlineMoved: () => this.endSlice() }, setup.epoch);
    const power: Power = {
      off: (status = 0) => this.finish({ reason: "poweredOff", status }),
      crash: (reason) => this.crash(reason),
      reboot: () => {
        if (!setup.reboot) this.finish({ reason: "rebooted" });
        else if (!this.journal?.next) this.input({ kind: "reset" });
      },
    };
    this.board = new Board(definition, setup, this.clock, power, frequency, () => this.board.cpus[this.turn]);
    // Snapshots, checkpoints and the search for idle loops then need not look at the RAM that nothing has written.
    const { memory, ram } = this.board;
    if (!setup.randomMemory) memory.watch(ram.hostAddress, ram.hostAddress + ram.size, PageFlag.Saved | PageFlag.Still);
    definition.build(this.board);
    const { cpus, memories } = this.board;
    if (cpus.length === 1 && !setup.countedTime) {
      this.spin = new SpinDetector(cpus[0], memories, this.clock, (budget) =>
        this.interrupted ? 0 : this.runCpu(budget),
      );
    }
    this.reset();
  }

  /** Of all CPUs together. */
  get instructions(): number {
    let sum = 0;
    for (const cpu of this.board.cpus) sum += cpu.instructions;
    return sum;
  }

  /** How the guest ended, if it has. */
  get outcome(): Outcome | undefined {
    return this.end;
  }

  /** The one way in from outside. It takes effect between two instructions. */
  input(input: Input): void {
    if (this.journal?.ending) return;
    this.inputs.push(input);
    this.endSlice();
  }

  /** Makes `run` return after the current instruction. */
  pause(): void {
    this.pauseWanted = true;
    this.endSlice();
  }

  /** For a breakpoint, which stops its CPU itself: makes `run` return before the current instruction. */
  pauseBefore(): void {
    this.pauseWanted = this.poised = true;
  }

  /** Has a CPU run next, out of turn. */
  giveTurn(cpu: number): void {
    if (cpu === this.turn || this.poised) return;
    this.turn = cpu;
    this.turnLeft = TURN_INSTRUCTIONS;
  }

  /** Makes a debugger's change, which the journal keeps in place of whatever was to come. */
  edit(change: () => void): void {
    const cpu = this.board.cpus[this.turn];
    const { pc } = cpu;
    const apply = (): void => {
      // A replayed run stops short of the interrupt that led to a breakpoint.
      if (cpu.pc !== pc) cpu.engine.takeInterrupt();
      change();
    };
    this.journal?.note({ kind: "edit", apply });
    change();
  }

  /** Lets other things happen before the instruction that a breakpoint has stopped at. */
  leaveBreakpoint(): void {
    if (!this.poised || this.journal?.next) return;
    this.edit(() => {});
    this.poised = false;
  }

  /** Only between instructions. */
  save(): MachineState {
    const { parts, cpus, serialLines, cables } = this.board;
    return {
      parts: Object.fromEntries([...parts].map(([name, part]) => [name, saveState(part)])),
      instructions: cpus.map((cpu) => cpu.instructions),
      time: this.journal && !this.board.setup.countedTime ? this.journal.time : this.time.mark,
      turn: this.turn,
      turnLeft: cpus.length === 1 ? TURN_INSTRUCTIONS : this.turnLeft,
      serial: serialLines.map((line) => line.backlog),
      frames: cables.map((cable) => cable.backlog),
      inputs: [...this.inputs],
      end: this.end,
    };
  }

  /** Restore the memories first. Inputs that are waiting now stay, after those of `state`. */
  restore(state: MachineState): void {
    const { parts, cpus, serialLines, cables } = this.board;
    for (const [index, cpu] of cpus.entries()) cpu.engine.instructions = state.instructions[index];
    for (const [index, line] of serialLines.entries()) line.backlog = state.serial[index] ?? [];
    for (const [index, cable] of cables.entries()) cable.backlog = state.frames[index] ?? [];
    this.inputs.unshift(...state.inputs);
    this.time.mark = state.time;
    if (this.journal) this.journal.time = state.time;
    this.turn = state.turn;
    this.turnLeft = state.turnLeft;
    this.end = state.end;
    this.poised = false;
    restoreStates([...parts].map(([name, part]) => [part, state.parts[name]]));
  }

  /** Runs until the guest ends, `pause` is called, or `instructions` has come to `instructionLimit`. */
  async run(instructionLimit = Infinity): Promise<Outcome> {
    this.pauseWanted = false;
    if (instructionLimit === this.instructions + 1) this.time.step();
    else this.time.resume();
    try {
      for (let yieldAt = performance.now() + EVENT_LOOP_INTERVAL_MS; ; ) {
        if (this.end) return this.pausesAtEnd ? { reason: "paused" } : this.end;
        if (this.pauseWanted) return { reason: "paused" };
        if (this.instructions >= instructionLimit) {
          this.repeatEdits();
          return { reason: "instructionLimit" };
        }
        const sleep = this.proceed(instructionLimit - this.instructions);
        if (sleep === 0 && performance.now() < yieldAt) continue;
        await this.sleep(sleep);
        yieldAt = performance.now() + EVENT_LOOP_INTERVAL_MS;
      }
    } finally {
      this.time.pause();
    }
  }

  private now(): number {
    const { journal } = this;
    if (!journal || this.board.setup.countedTime) return this.time.now();
    return this.running ? journal.timeAt(this.running.instructions, this.time) : journal.time;
  }

  /** Runs or replays at most so many instructions. Returns how many milliseconds the host may sleep. */
  private proceed(most: number): number {
    const { journal } = this;
    if (!journal) return this.runSlice(most);
    if (!this.poised && journal.betweenSteps) journal.onStep();
    const step = journal.next;
    for (const line of this.board.serialLines) line.muted = journal.repeating;
    for (const cable of this.board.cables) cable.muted = step !== undefined;
    if (step) this.replay(journal, step, most);
    else if (journal.ending) this.finish(journal.ending);
    else return this.runSlice(most);
    return 0;
  }

  /** In the past, goes on to just after the changes that a debugger made before the next instruction. */
  private repeatEdits(): void {
    const { journal } = this;
    if (!journal?.next || journal.ending) return;
    const { position, progress } = journal;
    let end = position;
    for (const [index, step] of journal.since(position).entries()) {
      if (step.kind === "run" && step.instructions > (index === 0 ? progress : 0)) break;
      if (step.kind === "edit") end = position + index + 1;
    }
    while (journal.position < end && !this.end) this.proceed(0);
  }

  /** Runs the next CPU that has work. Returns how many milliseconds the host may sleep if none has. */
  private runSlice(most: number): number {
    const { clock, time } = this;
    const { cpus } = this.board;
    if (this.poised) {
      this.runNoted(1);
      return 0;
    }
    // A run to a number of instructions has to execute them.
    const spin = most === Infinity && !this.journal ? this.spin : undefined;
    if (!this.interrupted && spin?.stillSpinning) return time.idleUntil(clock.nextDeadline);
    const inputs = this.inputs.splice(0);
    this.journal?.note({ kind: "tick", time: time.mark, inputs });
    this.tick(inputs);

    for (let idle = 0; idle < cpus.length; idle++) {
      if (this.interrupted) return 0;
      if (this.held.has(this.turn)) {
        this.giveTurn((this.turn + 1) % cpus.length);
        continue;
      }
      const turnLeft = cpus.length === 1 ? (spin?.budget ?? Infinity) : this.turnLeft;
      const ran = this.runNoted(Math.min(most, turnLeft, time.instructionsUntil(clock.nextDeadline)));
      time.sliceEnded(ran);
      if (ran > 0 && !spin?.isSpinning()) return 0;
    }
    return this.interrupted ? 0 : time.idleUntil(clock.nextDeadline);
  }

  private tick(inputs: readonly Input[]): void {
    for (const input of inputs) this.deliver(input);
    if (this.resetWanted) this.reset();
    this.clock.fireDue();
  }

  private runNoted(budget: number): number {
    const cpu = this.board.cpus[this.turn];
    const run = this.journal?.noteRun(this.turn, cpu.instructions);
    const ran = this.runCpu(budget);
    if (run) run.instructions += ran;
    if (run && !this.poised) run.pc = lowWord(cpu.pc);
    return ran;
  }

  private runCpu(budget: number): number {
    const { cpus } = this.board;
    this.poised = false;
    this.running = cpus[this.turn];
    this.running.engine.mayEndEarly = !this.board.setup.countedTime && !this.journal?.next;
    const ran = this.running.run(budget);
    this.running = undefined;
    this.turnLeft -= ran;
    if (!this.poised && (ran === 0 || this.turnLeft <= 0)) {
      this.turn = (this.turn + 1) % cpus.length;
      this.turnLeft = TURN_INSTRUCTIONS;
    }
    return ran;
  }

  private replay(journal: Journal, step: Step, most: number): void {
    if (step.kind === "tick") {
      this.time.mark = journal.time = step.time;
      this.tick(step.inputs);
    } else if (step.kind === "edit") {
      step.apply();
    } else if (!this.replayRun(journal, step, most)) {
      return;
    }
    journal.advance();
  }

  /** Returns whether the run is complete. */
  private replayRun(journal: Journal, run: Run, most: number): boolean {
    const cpu = this.board.cpus[run.cpu];
    this.turn = run.cpu;
    journal.enterRun(cpu.instructions);
    const left = run.instructions - journal.progress;
    const ran = left > 0 ? this.runCpu(Math.min(left, most)) : 0;
    journal.progress += ran;
    if (!this.board.setup.countedTime) this.time.mark = journal.time;
    if (ran < left && (ran > 0 || this.poised || journal.mayStall())) return false;

    // A run can end with the CPU looking for work, and either finding none or taking an interrupt.
    const isThere = (): boolean => run.pc === undefined || run.pc === lowWord(cpu.pc);
    let extra = 0;
    if (!isThere()) {
      this.running = cpu;
      cpu.engine.takeInterrupt();
      this.running = undefined;
    } else if (run.pc !== undefined && run.instructions === 0) {
      this.turn = run.cpu;
      extra = this.runCpu(1);
    }
    if (ran < left || extra > 0 || !isThere()) {
      this.finish({
        reason: "crashed",
        message: `the replay left the recorded path at instruction ${this.instructions}`,
      });
    }
    return true;
  }

  private get interrupted(): boolean {
    return this.end !== undefined || this.pauseWanted || this.inputs.length > 0;
  }

  private deliver(input: Input): void {
    const { board } = this;
    if (input.kind === "serial") board.serialLines[input.port]?.deliver(input.bytes);
    else if (input.kind === "frame") board.cables[input.cable]?.deliver(input.bytes);
    else if (input.kind === "key") board.keyboard?.key(input.code, input.down);
    else if (input.kind === "mouse") board.mouse?.move(input);
    else if (input.kind === "reset") this.resetWanted = true;
    else board.power.off();
  }

  private reset(): void {
    this.resetWanted = false;
    for (const part of this.board.parts.values()) if (!part.outlivesReset) resetState(part);
    for (const step of this.board.bootSteps) step();
  }

  private crash(reason: string): void {
    const { running, board } = this;
    const message = running && !this.end ? explainCrash(reason, running, board.setup.programs) : reason;
    this.finish({ reason: "crashed", message });
  }

  private finish(outcome: Outcome): void {
    this.end ??= outcome;
    this.endSlice();
  }

  private endSlice(): void {
    this.running?.stop();
    this.wake?.();
  }

  private async sleep(milliseconds: number): Promise<void> {
    if (milliseconds === 0) return new Promise(setImmediate);
    await new Promise<void>((resolve) => {
      const timeout = setTimeout(resolve, Math.min(milliseconds, 1000));
      this.wake = () => {
        clearTimeout(timeout);
        resolve();
      };
    });
    this.wake = undefined;
  }
}
