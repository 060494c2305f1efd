import { type Clock, SECOND } from "../../core/clock.ts";
import { Cause } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { has, Isa } from "./models.ts";

const TIMER_LINE = 7;

/** The Count and Compare registers. Count goes up on every second cycle. */
export class Counter {
  readonly state;
  private readonly tick: number;

  constructor(
    private readonly cpu: MipsCpu,
    private readonly clock: Clock,
    frequency: number,
  ) {
    this.tick = (2 * SECOND) / frequency;
    /** While it runs, Count is `offset` plus the ticks since power-on. While it is stopped, Count is `offset`. */
    this.state = { offset: 0, running: true, match: clock.timer(() => this.matched()) };
  }

  read(): number {
    const now = this.clock.now();
    // Software that sees Count pass Compare expects to see the interrupt too.
    if (now >= this.state.match.deadline) this.matched();
    return (this.state.offset + (this.state.running ? this.ticks(now) : 0)) | 0;
  }

  write(count: number): void {
    this.state.offset = (count - (this.state.running ? this.ticks(this.clock.now()) : 0)) | 0;
    this.schedule();
  }

  compareWritten(): void {
    this.setInterrupt(false);
    this.schedule();
  }

  setRunning(running: boolean): void {
    const count = this.read();
    this.state.running = running;
    this.write(count);
  }

  private ticks(time: number): number {
    return Math.floor(time / this.tick);
  }

  private schedule(): void {
    const { offset, running, match } = this.state;
    const ticks = this.ticks(this.clock.now());
    const remaining = (this.cpu.cp0.compare.low - offset - ticks) >>> 0 || 2 ** 32;
    match.at(running ? Math.ceil((ticks + remaining) * this.tick) : Infinity);
  }

  private matched(): void {
    this.setInterrupt(true);
    this.schedule();
  }

  private setInterrupt(raised: boolean): void {
    const { cp0, exceptions, spec } = this.cpu;
    if (has(spec, Isa.Release2)) cp0.cause.low = raised ? cp0.cause.low | Cause.TI : cp0.cause.low & ~Cause.TI;
    exceptions.setLine(TIMER_LINE, raised);
  }
}
