import type { CpuFamily } from "../../core/cpu.ts";
import type { Architecture } from "../../debug/architecture.ts";
import { CpuView } from "../../debug/cpu-view.ts";
import { Symbols } from "../../debug/symbols.ts";
import type { Machine } from "../../machines/machine.ts";
import type { Guest } from "../../session/guest.ts";

const ARCHITECTURES: Readonly<Record<CpuFamily, () => Promise<Architecture>>> = {
  mips: async () => (await import("./architectures/mips.ts")).mips,
  arm: async () => (await import("./architectures/arm.ts")).arm,
  x86: async () => (await import("./architectures/x86.ts")).x86,
};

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

/** One machine under a debugger. */
export class Target {
  readonly machine: Machine;
  readonly views: readonly CpuView[];
  /** Decides whether the machine stops. */
  onHit = (_hit: Hit): boolean => false;
  private current: readonly Point[] = [];
  private symbols: Symbols | undefined;

  private constructor(
    readonly guest: Guest,
    architecture: Architecture,
  ) {
    this.machine = guest.machine;
    const { cpus, bus } = guest.machine.board;
    this.views = cpus.map((cpu, index) => new CpuView(cpu, index, architecture, bus, () => this.findSymbols()));
  }

  static async of(guest: Guest): Promise<Target> {
    return new Target(guest, await ARCHITECTURES[guest.machine.board.cpus[0].family]());
  }

  /** The CPU whose turn it is. */
  get running(): CpuView {
    const { board } = this.machine;
    return this.views[board.cpus.indexOf(board.currentCpu())];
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
      probes.setBreakpoints(breakpoints, () => this.reached(view));
      probes.setWatchpoints(ranges, (address, size, write) => {
        const point = watchpoints.find(({ kind }, i) => {
          return (
            kind !== (write ? "read" : "write") && address <= ranges[i].last && address + BigInt(size) > ranges[i].first
          );
        });
        if (point && this.hit(point, view)) this.machine.pause();
      });
    }
  }

  private reached(view: CpuView): boolean {
    const stops = this.hit({ kind: "breakpoint", address: view.cpu.pc, length: 1 }, view);
    if (stops) this.machine.pauseBefore();
    return stops;
  }

  private hit(point: Point, view: CpuView): boolean {
    return this.onHit({ point, view, pc: view.cpu.pc, instructions: this.machine.instructions });
  }

  private findSymbols(): Symbols {
    this.symbols ??= symbolsOf(this.machine, this.views[0]);
    return this.symbols;
  }
}

/** The symbol of a Thumb function is one past its address. Data at an odd address is told from one by its size. */
function symbolsOf({ board }: Machine, view: CpuView): Symbols {
  const all = board.setup.programs.flatMap((program) => program.symbols);
  return new Symbols(
    all.map((symbol) => {
      const address = view.address(symbol.address);
      return { ...symbol, address: symbol.size % 2 === 0 ? view.architecture.codeAddress(address) : address };
    }),
  );
}
