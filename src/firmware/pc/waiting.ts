import type { Clock } from "../../core/clock.ts";
import { Flag, Seg, type X86 } from "../../cpus/x86/interface.ts";
import type { BiosCall } from "./call.ts";

/** A stub whose service may wait has a CLI, then the firmware call. */
const RETRY_DISTANCE = 4n;
const NOBODY = -1;

/** How a service blocks: the CPU halts with interrupts enabled, and then makes the same call again. */
export class Waiting {
  /** Part of the BIOS's state. A wait is known by its caller's stack pointer. */
  readonly state;

  constructor(
    private readonly clock: Clock,
    private readonly cpus: readonly X86[],
  ) {
    this.state = { cpu: 0, stack: NOBODY, until: 0, alarm: clock.timer(() => this.wake()) };
  }

  /** Calls the service again after the next interrupt, or after `nanoseconds`. */
  retry({ cpu }: BiosCall, nanoseconds: number): void {
    cpu.ip = BigInt.asUintN(16, cpu.ip - RETRY_DISTANCE);
    cpu.flags |= Flag.IF;
    cpu.halted = true;
    this.state.cpu = this.cpus.indexOf(cpu);
    this.state.alarm.at(this.clock.now() + nanoseconds);
  }

  /** Whether `nanoseconds` have passed since this call was first made. If not, it is made again, at most `poll` later. */
  elapsed(call: BiosCall, nanoseconds: number, poll = Infinity): boolean {
    const { state } = this;
    const stack = call.address(Seg.SS, call.regs.sp);
    if (stack !== state.stack) Object.assign(state, { stack, until: this.clock.now() + nanoseconds });
    const left = state.until - this.clock.now();
    if (left > 0) this.retry(call, Math.min(left, poll));
    else this.done();
    return left <= 0;
  }

  done(): void {
    this.state.stack = NOBODY;
    this.state.alarm.cancel();
  }

  private wake(): void {
    this.cpus[this.state.cpu].halted = false;
  }
}
