import type { CpuView } from "../core/cpu-view.ts";
import { UserError } from "../core/errors.ts";
import type { Driver } from "../session/driver.ts";
import type { Ending } from "../session/ending.ts";
import type { History } from "../state/history.ts";
import type { Hit, Target } from "./target.ts";

/** Why the machines stopped. "start" is the start of what is remembered. */
export type Stop =
  | { readonly reason: "hit"; readonly target: Target; readonly hit: Hit }
  | { readonly reason: "stepped" | "interrupted" | "start" | "ended" };

/** Runs a session forwards and backwards, for our debugger and for gdb. */
export class Control {
  /** True while the past is being run through only to find a place in it. */
  searching = false;
  private history: History | undefined;
  private interrupted = false;

  constructor(
    readonly session: Driver,
    readonly targets: readonly Target[],
  ) {}

  /** Starts to remember the past. Several machines cannot be run again. */
  remember(): void {
    if (this.targets.length > 1) return;
    const [{ subject }] = this.targets;
    subject.pauseAtEnd(true);
    this.history ??= subject.remember();
  }

  get canReverse(): boolean {
    return this.history !== undefined;
  }

  get ended(): boolean {
    return this.session.ending !== undefined || this.targets.every(({ subject }) => subject.fate);
  }

  /** What went wrong, if the machine has crashed and can still be looked at. */
  get crash(): string | undefined {
    return this.targets[0].subject.fate?.crash;
  }

  interrupt(): void {
    this.interrupted = true;
    this.session.pause();
  }

  /** Changes a machine, which forgets what had come after this moment. */
  edit({ subject }: Target, apply: () => void): void {
    const { record, replay } = this.session.spec;
    if ((record ?? replay) !== undefined) throw new UserError("a recorded run cannot be changed.");
    subject.edit(apply);
  }

  /** Runs to the end, with no more stops. */
  async finish(): Promise<Ending> {
    for (const target of this.targets) {
      target.points = [];
      target.subject.pauseAtEnd(false);
    }
    while (!this.session.ending) await this.session.advance();
    return this.session.ending;
  }

  /** @param passesFirst Whether a CPU that stands at a breakpoint goes past it. */
  continue(passesFirst?: (view: CpuView) => boolean): Promise<Stop> {
    return this.forward(Infinity, passesFirst);
  }

  /** Does whatever has to come before the next instruction. */
  settle(): Promise<Stop> {
    return this.forward(0);
  }

  /** Goes back to the first instruction, for a run that need not be the same. */
  async restart(): Promise<void> {
    if (this.past().start > 0) throw new UserError("the start of the run is no longer in the history.");
    await this.seek(0);
    this.edit(this.targets[0], () => {});
  }

  /** Runs until one CPU has done an instruction. */
  async step(target: Target, view: CpuView): Promise<Stop> {
    const before = view.cpu.instructions;
    for (;;) {
      target.subject.giveTurn?.(view.index);
      // One instruction is over before the event loop has run, so nothing could interrupt a long series of them.
      this.session.holdUntil(new Promise(setImmediate));
      const stop = await this.forward(1);
      if (stop.reason !== "stepped" || view.cpu.instructions > before) return stop;
    }
  }

  /** Goes back by so many of the whole machine's instructions. */
  async reverseStep(count = 1): Promise<Stop> {
    const wanted = this.targets[0].subject.instructions - count;
    const { start } = this.past();
    this.interrupted = false;
    await this.seek(Math.max(wanted, start));
    return { reason: this.interrupted ? "interrupted" : wanted < start ? "start" : "stepped" };
  }

  /** Undoes one CPU's last instruction, however long the others have run since. */
  async undoInstruction({ cpu }: CpuView): Promise<Stop> {
    const { subject } = this.targets[0];
    const count = cpu.instructions;
    let after = subject.instructions;
    for (let distance = 1; cpu.instructions === count; distance *= 2) {
      after = subject.instructions;
      const stop = await this.reverseStep(distance);
      if (stop.reason !== "stepped" && (stop.reason !== "start" || cpu.instructions === count)) return stop;
    }
    let before = subject.instructions;
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      await this.seek(middle);
      if (cpu.instructions < count) before = middle;
      else after = middle;
    }
    if (subject.instructions !== before) await this.seek(before);
    return { reason: "stepped" };
  }

  /** Goes back to just before the last instruction that hit a breakpoint or a watchpoint. */
  async reverseContinue(): Promise<Stop> {
    const [target] = this.targets;
    const history = this.past();
    this.interrupted = false;
    for (let end = target.subject.instructions; end > history.start && target.points.length > 0; ) {
      history.rewind(end - 1);
      const from = target.subject.instructions;
      const hit = await this.search(end - from);
      if (this.interrupted || this.session.ending) return { reason: this.interrupted ? "interrupted" : "ended" };
      if (hit) {
        await this.seek(hit.instructions);
        // An interrupt may yet have to be taken, to come to the breakpoint.
        if (hit.point.kind === "breakpoint") await this.search(1, true);
        return { reason: "hit", target, hit };
      }
      end = from;
    }
    await this.seek(history.start);
    return { reason: "start" };
  }

  /** Goes to an instruction in the past. */
  async seek(instructions: number): Promise<void> {
    this.past().rewind(instructions);
    await this.search(Math.max(0, instructions - this.targets[0].subject.instructions));
  }

  private past(): History {
    if (this.session.ending) throw new UserError("the run is over, and cannot go back.");
    if (this.history) return this.history;
    throw new UserError("only a single machine, with no shared folder, can run backwards.");
  }

  /** Runs through the past, and returns the last hit. */
  private async search(instructions: number, stops = false): Promise<Hit | undefined> {
    let last: Hit | undefined;
    this.targets[0].onHit = (hit) => {
      last = hit;
      return stops;
    };
    this.searching = true;
    await this.session.advance(instructions);
    this.searching = false;
    return last;
  }

  private async forward(instructions: number, passesFirst = (_view: CpuView) => true): Promise<Stop> {
    let stop: Stop | undefined;
    for (const target of this.targets) {
      const starts = target.views.map(({ cpu }) => ({ pc: cpu.pc, count: cpu.instructions }));
      target.onHit = (hit) => {
        const { pc, count } = starts[hit.view.index];
        const isFirst = hit.point.kind === "breakpoint" && hit.pc === pc && hit.view.cpu.instructions === count;
        if (isFirst && passesFirst(hit.view)) return false;
        stop ??= { reason: "hit", target, hit };
        return true;
      };
    }
    this.interrupted = false;
    await this.session.advance(instructions);
    return stop ?? { reason: this.ended ? "ended" : this.interrupted ? "interrupted" : "stepped" };
  }
}
