import type { CpuView } from "../../core/cpu-view.ts";
import type { TraceEvent } from "../../programs/linux/tracing.ts";
import type { Control, Stop } from "../control.ts";
import type { Target } from "../target.ts";
import type { GdbPoints } from "./points.ts";
import type { Resumption } from "./resumption.ts";

/** An event that gdb is to hear of. */
export type Reportable = Exclude<TraceEvent, { kind: "turn" }>;

export type Halt = Stop | { readonly reason: "event"; readonly event: Reportable };

/** What gdb calls threads: a machine's CPUs, or a Linux program's own. */
export interface Threads {
  readonly ids: readonly number[];
  /** The event that the run stands at, if any. */
  readonly event?: Reportable;
  /** The thread that a CPU is running. */
  idOn(view: CpuView): number;
  describe(id: number): string;
  /** The view shows the thread for as long as `action` takes. */
  visit<T>(id: number, action: (view: CpuView) => T): T;
  resume(resumption: Resumption): Promise<Halt>;
  /** The run has gone backwards. */
  rewound?(): void;
}

/** Thread n is CPU n - 1. */
export class CpuThreads implements Threads {
  readonly ids: readonly number[];

  constructor(
    private readonly control: Control,
    private readonly target: Target,
    private readonly points: GdbPoints,
    private readonly say: (message: string) => void,
  ) {
    this.ids = target.views.map((view) => this.idOn(view));
  }

  idOn({ index }: CpuView): number {
    return index + 1;
  }

  describe(id: number): string {
    return this.visit(id, ({ index, cpu }) => `cpu${index}, ${cpu.model}`);
  }

  visit<T>(id: number, action: (view: CpuView) => T): T {
    return action(this.target.views[id - 1]);
  }

  async resume({ signals, stepped }: Resumption): Promise<Halt> {
    const { control, target } = this;
    if (!control.ended && [...signals.values()].some(Boolean)) this.say("Only a Linux program can be sent a signal.");
    const release = target.subject.runOnly?.([...signals.keys()].map((id) => id - 1));
    try {
      return await (stepped
        ? control.step(target, target.views[stepped - 1])
        : control.continue((view) => !this.points.isAt(view)));
    } finally {
      release?.();
    }
  }
}
