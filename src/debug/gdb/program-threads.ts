import type { CpuView } from "../../core/cpu-view.ts";
import { UserError } from "../../core/errors.ts";
import type { Thread } from "../../programs/linux/process.ts";
import type { TraceEvent } from "../../programs/linux/tracing.ts";
import type { Control, Stop } from "../control.ts";
import type { Tracee } from "../subject.ts";
import type { Target } from "../target.ts";
import type { GdbPoints } from "./points.ts";
import type { Resumption } from "./resumption.ts";
import type { Halt, Reportable, Threads } from "./threads.ts";

/** The C library sends them among its threads. */
const LIBRARY_SIGNALS = [32, 33];

/** The threads of a Linux program and of the processes that it has started, under their own ids. */
export class ProgramThreads implements Threads {
  /** The signals that gdb need not hear of. */
  passed: readonly (number | undefined)[] = [];
  /** The system calls that it wants to hear of. An empty list stands for all. */
  caught: readonly number[] | undefined;
  /** The signal that each thread has stopped for, which gdb will pass on, change or withhold. */
  private readonly stoppedFor = new Map<number, number>();

  constructor(
    private readonly control: Control,
    private readonly target: Target,
    private readonly tracee: Tracee,
    private readonly points: GdbPoints,
    private readonly say: (message: string) => void,
  ) {
    this.noteSignal();
  }

  get ids(): number[] {
    return this.tracee.tracing.threads.map(({ id }) => id);
  }

  get event(): Reportable | undefined {
    const { event } = this.tracee.tracing;
    return event?.kind === "turn" ? undefined : event;
  }

  idOn(): number {
    return this.tracee.tracing.current?.id ?? this.ids[0];
  }

  describe(id: number): string {
    const thread = this.find(id);
    return `process ${thread?.process.id}${thread?.blocked ? ", in a system call" : ""}`;
  }

  visit<T>(id: number, action: (view: CpuView) => T): T {
    const thread = this.find(id);
    if (!thread) throw new UserError(`thread ${id} has ended.`);
    return this.tracee.tracing.visit(thread, () => action(this.target.running));
  }

  async resume({ signals, isLocked, stepped }: Resumption): Promise<Halt> {
    if (this.control.ended) return { reason: "ended" };
    for (const [id, signal] of signals) this.setSignal(id, signal);
    const only = isLocked ? [...signals.keys()] : [];
    this.favour(stepped ? [stepped] : only);
    const halt = await (stepped ? this.step(stepped, only) : this.run(() => this.continue(), only));
    if (halt.reason === "event") this.noteSignal();
    return halt;
  }

  rewound(): void {
    this.stoppedFor.clear();
  }

  private find(id: number): Thread | undefined {
    return this.tracee.tracing.threads.find((thread) => thread.id === id);
  }

  private continue(): Promise<Stop> {
    return this.control.continue((view) => !this.points.isAt(view));
  }

  private noteSignal(): void {
    if (this.event?.kind === "signal") this.stoppedFor.set(this.idOn(), this.event.signal);
  }

  private setSignal(id: number, signal: number): void {
    const { tracing } = this.tracee;
    const own = this.stoppedFor.get(id) ?? 0;
    this.stoppedFor.delete(id);
    if (signal === own) return;
    const refusal = this.attempt(id, (thread) => {
      if (own) tracing.withholdSignal(thread);
      if (signal) tracing.sendSignal(thread, signal);
    });
    if (refusal) this.say(`The signals stay as they were: ${refusal}`);
  }

  /** Gives the CPU to one of some threads. The others keep it if all of these are blocked, and in the past. */
  private favour(ids: readonly number[]): void {
    const { tracing, player } = this.tracee;
    const ready = ids.flatMap((id) => this.find(id) ?? []).filter(({ blocked }) => !blocked);
    if (ready.length === 0 || ready.includes(tracing.current as Thread) || player.isInPast) return;
    this.attempt(ready[0].id, (thread) => tracing.giveTurn(thread));
  }

  /** Makes a change, or returns why it cannot be made. When the past is run again, a thread is another object. */
  private attempt(id: number, change: (thread: Thread) => void): string | undefined {
    try {
      this.control.edit(this.target, () => change(this.find(id) as Thread));
      return undefined;
    } catch (error) {
      if (error instanceof UserError) return error.message;
      throw error;
    }
  }

  /** The end of a system call counts as a step, and so does the entry to a signal's handler. */
  private async step(id: number, only: readonly number[]): Promise<Halt> {
    const { control, target } = this;
    const pc = (): bigint => this.visit(id, ({ cpu }) => cpu.pc);
    const start = pc();
    const before = await this.bringOn(id, only);
    if (before.reason !== "stepped" || pc() !== start) return before;
    const halt = await this.run(() => control.step(target, target.running), only, id);
    return halt.reason === "stepped" && this.find(id)?.blocked !== undefined
      ? this.bringOn(id, only)
      : this.unlessGone(halt, id);
  }

  /** Nothing is left to step once a thread has ended, so the others run on. */
  private async unlessGone(halt: Halt, id: number): Promise<Halt> {
    return halt.reason === "stepped" && !this.find(id) ? this.run(() => this.continue(), []) : halt;
  }

  /** Runs until a thread is about to do an instruction. */
  private async bringOn(id: number, only: readonly number[]): Promise<Halt> {
    const { control, tracee } = this;
    const isOn = (): boolean => tracee.tracing.current?.id === id && !tracee.tracing.current.blocked;
    for (;;) {
      const settles = isOn();
      const halt = await (settles
        ? this.run(() => control.settle(), only, id)
        : this.run(() => this.continue(), only, id, isOn));
      if (halt.reason !== "stepped" || (settles && isOn())) return halt;
    }
  }

  private async run(
    go: () => Promise<Stop>,
    only: readonly number[],
    stepped?: number,
    until = () => false,
  ): Promise<Halt> {
    const { player } = this.tracee;
    let halt: Halt | undefined;
    player.onEvent = (event) => {
      if (this.isWanted(event, stepped)) halt = { reason: "event", event };
      else this.favour(only);
      return halt !== undefined || until();
    };
    const stop = await go();
    player.onEvent = () => false;
    return stop.reason === "hit" ? stop : (halt ?? stop);
  }

  /** gdb has to know when the thread that it steps is about to enter a handler. */
  private isWanted(event: TraceEvent, stepped: number | undefined): event is Reportable {
    const { caught, passed } = this;
    if (event.kind === "turn") return false;
    if (event.kind !== "signal") return caught !== undefined && (caught.length === 0 || caught.includes(event.number));
    return !LIBRARY_SIGNALS.includes(event.signal) && (this.idOn() === stepped || !passed.includes(event.signal));
  }
}
