import type { Clock } from "../../core/clock.ts";

/** In `zeroAt`: the count has run out, and stays at zero. */
const STOPPED = -1;

/** The down-counter of a local APIC (Intel SDM 3, 10.5.4). Its input clock runs at 1 GHz. */
export class ApicTimer {
  /** Part of the APIC's state. */
  readonly state;

  constructor(
    private readonly clock: Clock,
    expired: () => void,
  ) {
    const timer = clock.timer(() => {
      expired();
      this.schedule();
    });
    // `zeroAt` is when the count first reaches zero; a periodic count does so again after each period.
    this.state = { initialCount: 0, divide: 0, zeroAt: STOPPED, periodic: false, masked: true, timer };
  }

  get currentCount(): number {
    const now = this.clock.now();
    return Math.ceil(Math.max(0, this.nextZero(now) - now) / this.tick);
  }

  start(count: number): void {
    this.state.initialCount = count;
    this.countFrom(count);
  }

  setDivide(value: number): void {
    const count = this.currentCount;
    this.state.divide = value & 0b1011;
    this.countFrom(count);
  }

  /** A change of mode leaves the count as it is, and does not start a count that has run out. */
  setMode(periodic: boolean, masked: boolean): void {
    const { state } = this;
    state.zeroAt = this.nextZero();
    state.periodic = periodic;
    state.masked = masked;
    if (masked || !state.timer.pending) this.schedule();
  }

  private countFrom(count: number): void {
    const { state } = this;
    state.zeroAt = count === 0 ? STOPPED : this.clock.now() + count * this.tick;
    state.timer.at(count === 0 || state.masked ? Infinity : state.zeroAt);
  }

  /** Nanoseconds for each count. */
  private get tick(): number {
    const { divide } = this.state;
    return 1 << ((((divide >> 1) & 4) + (divide & 3) + 1) & 7);
  }

  /** The next time that the count comes to zero, or `STOPPED`. It reads the clock once, since that may be moving. */
  private nextZero(now = this.clock.now()): number {
    const { periodic, initialCount, zeroAt } = this.state;
    if (zeroAt > now) return zeroAt;
    if (!periodic || zeroAt === STOPPED) return STOPPED;
    const period = initialCount * this.tick;
    return zeroAt + (Math.floor((now - zeroAt) / period) + 1) * period;
  }

  private schedule(): void {
    const next = this.nextZero();
    this.state.timer.at(next === STOPPED || this.state.masked ? Infinity : next);
  }
}
