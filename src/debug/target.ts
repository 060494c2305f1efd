import type { Architecture } from "../core/architecture.ts";
import { CpuView } from "../core/cpu-view.ts";
import { type NamedAddress, Symbols } from "../core/symbols.ts";
import { familyNamed } from "../cpus/families.ts";
import type { Subject } from "./subject.ts";

export type Access = "write" | "read" | "access";

/** A breakpoint, or a watchpoint. */
export interface Point {
  readonly kind: "breakpoint" | Access;
  readonly address: bigint;
  readonly length: number;
}

export interface Hit {
  readonly point: Point;
  readonly view: CpuView;
  /** The instruction, and how many the machine had run before it. */
  readonly pc: bigint;
  readonly instructions: number;
}

/** A subject, with views of its CPUs and the points at which it stops. */
export class Target {
  readonly views: readonly CpuView[];
  /** Decides whether the machine stops. */
  onHit = (_hit: Hit): boolean => false;
  /** Whether a breakpoint stops even where no code can be fetched. gdb has a function return to one on the stack. */
  breaksBeforeFetch = false;
  private current: readonly Point[] = [];
  private known: { readonly list: readonly NamedAddress[]; readonly symbols: Symbols } | undefined;

  private constructor(
    readonly subject: Subject,
    architecture: Architecture,
  ) {
    const { cpus, memory } = subject;
    this.views = cpus.map((cpu, index) => new CpuView(cpu, index, architecture, memory, () => this.findSymbols()));
  }

  static async of(subject: Subject): Promise<Target> {
    return new Target(subject, await familyNamed(subject.cpus[0].family).architecture());
  }

  /** The CPU whose turn it is. */
  get running(): CpuView {
    return this.views[this.subject.turn];
  }

  get points(): readonly Point[] {
    return this.current;
  }

  set points(points: readonly Point[]) {
    this.current = points;
    const breakpoints = points.filter(({ kind }) => kind === "breakpoint").map(({ address }) => address);
    const watchpoints = points.filter(({ kind }) => kind !== "breakpoint");
    const ranges = watchpoints.map(({ address, length }) => ({ first: address, last: address + BigInt(length - 1) }));
    for (const view of this.views) {
      const { probes } = view.cpu.engine;
      probes.setBreakpoints(breakpoints, () => this.reached(view), this.breaksBeforeFetch);
      probes.setWatchpoints(ranges, (address, size, write) => {
        const point = watchpoints.find(({ kind }, i) => {
          return (
            kind !== (write ? "read" : "write") && address <= ranges[i].last && address + BigInt(size) > ranges[i].first
          );
        });
        if (point && this.hit(point, view)) this.subject.pause();
      });
    }
  }

  private reached(view: CpuView): boolean {
    const stops = this.hit({ kind: "breakpoint", address: view.cpu.pc, length: 1 }, view);
    if (stops) this.subject.pauseBefore();
    return stops;
  }

  private hit(point: Point, view: CpuView): boolean {
    return this.onHit({ point, view, pc: view.cpu.pc, instructions: this.subject.instructions });
  }

  private findSymbols(): Symbols {
    const list = this.subject.symbols();
    if (this.known?.list !== list) this.known = { list, symbols: Symbols.for(this.views[0].cpu, list) };
    return this.known.symbols;
  }
}
