import { joinWords } from "../../core/bits.ts";
import { type Clock, SECOND } from "../../core/clock.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState, type Stateful } from "../../core/state.ts";

const GENERIC_TIMER_FREQUENCY = 62_500_000;
const TICK = SECOND / GENERIC_TIMER_FREQUENCY;

enum Control {
  ENABLE = 1,
  IMASK = 2,
  ISTATUS = 4,
}

/** CNTKCTL: what user mode may reach. */
enum UserAccess {
  PL0PCTEN = 1 << 0,
  PL0VCTEN = 1 << 1,
  PL0VTEN = 1 << 8,
  PL0PTEN = 1 << 9,
}

/** A register in coprocessor 15. */
interface TimerRegister {
  allowsUser(write: boolean): boolean;
  read(): number | bigint;
  write?(low: number, high: number): void;
}

/** The physical or the virtual timer. With no hypervisor to offset it, the two count alike. */
class Comparator {
  readonly state;

  constructor(
    private readonly count: () => number,
    clock: Clock,
    private readonly irq: InterruptLine,
  ) {
    this.state = { control: 0, compare: 0n, due: clock.timer(() => this.update()) };
  }

  /** CVAL, TVAL and CTL. */
  registers(allowsUser: () => boolean): TimerRegister[] {
    const { state } = this;
    const set = (changes: { control?: number; compare?: bigint }): void => {
      Object.assign(state, changes);
      this.update();
    };
    return [
      { allowsUser, read: () => state.compare, write: (low, high) => set({ compare: joinWords(low, high) }) },
      {
        allowsUser,
        read: () => state.compare - BigInt(this.count()),
        write: (ticks) => set({ compare: BigInt.asUintN(64, BigInt(this.count() + ticks)) }),
      },
      {
        allowsUser,
        read: () => state.control | (this.reached ? Control.ISTATUS : 0),
        write: (value) => set({ control: value & (Control.ENABLE | Control.IMASK) }),
      },
    ];
  }

  private get reached(): boolean {
    return (this.state.control & Control.ENABLE) !== 0 && this.count() >= this.state.compare;
  }

  private update(): void {
    const { control, compare, due } = this.state;
    const { reached } = this;
    const wanted = control === Control.ENABLE;
    this.irq.set(wanted && reached);
    due.at(wanted && !reached ? Number(compare) * TICK : Infinity);
  }
}

/** One CPU's Generic Timer (DDI 0406C, chapter B8). */
export class GenericTimer implements Stateful {
  readonly state;
  /** By the operands of the instructions that reach them. */
  readonly systemRegisters: Readonly<Record<string, TimerRegister>>;

  constructor(clock: Clock, irqs: { readonly physical: InterruptLine; readonly virtual: InterruptLine }) {
    const count = (): number => Math.floor(clock.now() / TICK);
    const physical = new Comparator(count, clock, irqs.physical);
    const virtual = new Comparator(count, clock, irqs.virtual);
    const state = defineState(1, {
      frequency: GENERIC_TIMER_FREQUENCY,
      userAccess: 0,
      physical: physical.state,
      virtual: virtual.state,
    });
    const allowing = (bits: number) => (): boolean => (state.userAccess & bits) !== 0;
    const [CNTP_CVAL, CNTP_TVAL, CNTP_CTL] = physical.registers(allowing(UserAccess.PL0PTEN));
    const [CNTV_CVAL, CNTV_TVAL, CNTV_CTL] = virtual.registers(allowing(UserAccess.PL0VTEN));
    const CNTFRQ: TimerRegister = {
      allowsUser: (write) => !write && allowing(UserAccess.PL0PCTEN | UserAccess.PL0VCTEN)(),
      read: () => state.frequency,
      write: (value) => (state.frequency = value),
    };
    const CNTKCTL: TimerRegister = {
      allowsUser: () => false,
      read: () => state.userAccess,
      write: (value) => (state.userAccess = value & 0x3ff),
    };
    this.state = state;
    this.systemRegisters = {
      "0 c14 c0 0": CNTFRQ,
      "0 c14 c1 0": CNTKCTL,
      "0 c14 c2 0": CNTP_TVAL,
      "0 c14 c2 1": CNTP_CTL,
      "0 c14 c3 0": CNTV_TVAL,
      "0 c14 c3 1": CNTV_CTL,
      "0 c14": { allowsUser: allowing(UserAccess.PL0PCTEN), read: count },
      "1 c14": { allowsUser: allowing(UserAccess.PL0VCTEN), read: count },
      "2 c14": CNTP_CVAL,
      "3 c14": CNTV_CVAL,
    };
  }
}
