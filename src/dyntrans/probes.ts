import { joinWords, lowWord } from "../core/bits.ts";
import type { AccessListener, CpuEvent, CpuProbes, WatchedRange } from "../core/cpu.ts";
import { PAGE_BITS, PAGE_MASK } from "../core/memory.ts";
import type { Builder } from "./ir/builder.ts";
import type { Helper } from "./ir/helper.ts";

/** What the probes need of the engine. */
export interface Probed {
  /** Throws away the translations that pass `test`, given their first byte's offset in its page and their length. */
  retranslate(test: (pageOffset: number, bytes: number) => boolean): void;
  flushTlb(): void;
  /** Ends the run before the current instruction, which is the first of its block. */
  stopBefore(): void;
}

/** Breakpoints, watchpoints and tracing. None costs anything until it is set, and none alters guest memory. */
export class Probes implements CpuProbes {
  /** The helper that runs `reached`. */
  helper!: Helper<[], undefined>;
  onException: ((event: CpuEvent) => void) | undefined = undefined;
  /** Whether breakpoints are looked for before code is, since that can fault. */
  guardsFetch = false;
  private breakpoints: readonly bigint[] = [];
  /** Translations know only the low bits of their addresses, so any code with these offsets tests its address. */
  private offsets = new Set<number>();
  private onBreakpoint: (() => boolean) | undefined = undefined;
  private tracer: (() => void) | undefined = undefined;
  private watched: readonly WatchedRange[] = [];
  private onAccess: AccessListener | undefined = undefined;

  constructor(
    private readonly engine: Probed,
    private readonly pc: () => bigint,
  ) {}

  setBreakpoints(addresses: readonly bigint[], reached: () => boolean, beforeFetch = false): void {
    const changed = [
      ...addresses.filter((address) => !this.breakpoints.includes(address)),
      ...this.breakpoints.filter((address) => !addresses.includes(address)),
    ].map(offsetOf);
    this.breakpoints = [...addresses];
    this.offsets = new Set(addresses.map(offsetOf));
    this.onBreakpoint = reached;
    this.guardsFetch = beforeFetch && addresses.length > 0;
    if (changed.length > 0)
      this.engine.retranslate((start, bytes) => changed.some((at) => at >= start && at < start + bytes));
  }

  setTracer(tracer: (() => void) | undefined): void {
    if (!tracer !== !this.tracer) this.engine.retranslate(() => true);
    this.tracer = tracer;
  }

  setWatchpoints(ranges: readonly WatchedRange[], listener: AccessListener): void {
    this.watched = [...ranges];
    this.onAccess = ranges.length > 0 ? listener : undefined;
    this.engine.flushTlb();
  }

  /** Whether an instruction at this offset in a page has to be the first of its block. */
  startsBlock(pageOffset: number): boolean {
    return this.tracer !== undefined || (this.offsets.size > 0 && this.offsets.has(pageOffset));
  }

  /** Emits what comes before the first instruction of a block. */
  emit(ir: Builder, pageOffset: number): void {
    if (this.tracer) {
      ir.call(this.helper);
    } else if (this.startsBlock(pageOffset)) {
      for (const address of this.breakpoints.filter((candidate) => offsetOf(candidate) === pageOffset)) {
        ir.rarely(ir.pc().eq(address), () => ir.call(this.helper));
      }
    }
  }

  reached(): void {
    if (!this.stopsAtBreakpoint()) this.tracer?.();
  }

  /** Ends the run if the next instruction has a breakpoint that wants it to. */
  stopsAtBreakpoint(): boolean {
    const stops = this.breakpoints.length > 0 && this.breakpoints.includes(this.pc()) && this.onBreakpoint?.() === true;
    if (stops) this.engine.stopBefore();
    return stops;
  }

  get watching(): boolean {
    return this.onAccess !== undefined;
  }

  /** Whether accesses to this virtual page have to stay on the slow path. */
  watchesPage(low: number, high: number): boolean {
    const page = joinWords(low, high) >> BigInt(PAGE_BITS);
    return this.watched.some(
      ({ first, last }) => first >> BigInt(PAGE_BITS) <= page && page <= last >> BigInt(PAGE_BITS),
    );
  }

  accessed(low: number, high: number, size: number, write: boolean): void {
    const address = joinWords(low, high);
    if (this.watched.some(({ first, last }) => address <= last && address + BigInt(size) > first)) {
      this.onAccess?.(address, size, write);
    }
  }
}

function offsetOf(address: bigint): number {
  return lowWord(address) & PAGE_MASK;
}
