import type { CpuView } from "../../core/cpu-view.ts";
import type { Hit, Point, Target } from "../target.ts";

/** By the type in a `Z` packet: ours, and the word for it in a stop reply. */
const TYPES = [
  { kind: "breakpoint", reason: "swbreak" },
  { kind: "breakpoint", reason: "hwbreak" },
  { kind: "write", reason: "watch" },
  { kind: "read", reason: "rwatch" },
  { kind: "access", reason: "awatch" },
] as const;

interface GdbPoint extends Point {
  readonly reason: string;
  /** gdb knows a watchpoint by the address as it wrote it. */
  readonly digits: string;
}

/** The breakpoints and watchpoints that gdb has set. */
export class GdbPoints {
  private readonly points = new Map<string, GdbPoint>();

  constructor(private readonly target: Target) {
    target.breaksBeforeFetch = true;
  }

  set(wanted: boolean, type: number, digits: string, length: number): void {
    const { target, points } = this;
    const key = `${type},${digits},${length}`;
    const others = target.points.filter((point) => point !== points.get(key));
    const address = target.running.address(BigInt(`0x${digits}`));
    const point = { ...TYPES[type], digits, address, length: Math.min(length || 1, 2 ** 32) };
    if (wanted) points.set(key, point);
    else points.delete(key);
    target.points = wanted ? [...others, point] : others;
  }

  /** Whether gdb knows a CPU to be at a breakpoint, and so steps over it itself when it wants to. */
  isAt(view: CpuView): boolean {
    return this.breakpointAt(view) !== undefined;
  }

  /** For a stop reply. Told of a breakpoint where it knows of none, gdb would take it for a stale one and go on. */
  reasonFor({ point, view }: Hit): string {
    const own = point.kind === "breakpoint" ? this.breakpointAt(view) : this.all.find((each) => each === point);
    return own ? `${own.reason}:${own.kind === "breakpoint" ? "" : own.digits};` : "";
  }

  private get all(): GdbPoint[] {
    return [...this.points.values()];
  }

  /** Under a segment's base, the program counter that gdb sees is not the address of its breakpoint. */
  private breakpointAt(view: CpuView): GdbPoint | undefined {
    const { pc } = view.cpu;
    if (view.register(view.architecture.programCounter) !== pc) return undefined;
    return this.all.find(({ kind, address }) => kind === "breakpoint" && address === pc);
  }
}
