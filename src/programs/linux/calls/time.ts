import { MICROSECOND, MILLISECOND, SECOND } from "../../../core/clock.ts";
import { fail } from "../../errno.ts";
import { splitTime } from "../time.ts";
import { type Call, type Caller, type Calls, call, type Wait } from "./call.ts";

const REAL_TIME_CLOCKS = [0, 5, 8, 11];
const CPU_TIME_CLOCKS = [2, 3];
const LAST_CLOCK = 11;
export const [CLOCK_REALTIME, CLOCK_MONOTONIC] = [0, 1];
export const TIMER_ABSTIME = 1;
const TICK = SECOND / 100;

/**
 * A call in its two forms: with a `timespec` of two longs and, for 32-bit programs that outlive 2038, of 64 bits.
 * @param make Is given the layout of the `timespec`.
 */
export function withTime(name: string, name64: string, make: (timespec: string) => Call): Calls {
  return { [name]: make("ww"), [name64]: make("qn") };
}

/** A `timespec` or, with `unit` a microsecond, a `timeval`. @param origin Seconds to take off. */
export function readTime({ memory }: Caller, address: number, layout: string, unit = 1, origin = 0): number {
  const [seconds, fraction] = memory.unpack(address, layout);
  if (seconds < 0 || fraction < 0 || fraction * unit >= SECOND) fail("EINVAL");
  return (seconds - origin) * SECOND + fraction * unit;
}

/** When a timeout that may be null runs out. With a `clock`, it is a time on that clock instead. */
export function deadlineOf(caller: Caller, address: number, layout: string, clock?: number): number | undefined {
  const { time } = caller.kernel;
  if (address === 0) return undefined;
  if (clock === undefined) return time.now() + readTime(caller, address, layout);
  return readTime(caller, address, layout, 1, REAL_TIME_CLOCKS.includes(clock) ? time.epoch : 0);
}

/** When a timeout in milliseconds runs out. One that is negative never does. */
export function deadlineIn({ kernel }: Caller, milliseconds: number): number | undefined {
  return milliseconds < 0 ? undefined : kernel.time.now() + milliseconds * MILLISECOND;
}

function readClock({ kernel: { time } }: Caller, clock: number, unit = 1): number[] {
  if (clock > LAST_CLOCK) fail("EINVAL");
  const [seconds, fraction] = splitTime(clock < 0 || CPU_TIME_CLOCKS.includes(clock) ? time.busy() : time.now(), unit);
  return [seconds + (REAL_TIME_CLOCKS.includes(clock) ? time.epoch : 0), fraction];
}

function sleep(caller: Caller, layout: string, request: number, remaining: number, clock?: number): Wait {
  const deadline = deadlineOf(caller, request, layout, clock) ?? fail("EFAULT");
  return {
    attempt: () => undefined,
    deadline,
    interrupted() {
      if (clock === undefined)
        caller.memory.packIfWanted(remaining, layout, splitTime(Math.max(0, deadline - caller.kernel.time.now())));
      return undefined;
    },
  };
}

export const timeCalls: Calls = {
  ...withTime("clock_gettime", "clock_gettime64", (layout) =>
    call("ip", (c, clock, address) => c.memory.pack(address, layout, readClock(c, clock))),
  ),
  ...withTime("clock_getres", "clock_getres_time64", (layout) =>
    call("ip", (c, _, address) => c.memory.packIfWanted(address, layout, [0, 1])),
  ),
  ...withTime("clock_nanosleep", "clock_nanosleep_time64", (layout) =>
    call("ixpp", (c, clock, flags, request, remaining) =>
      sleep(c, layout, request, remaining, flags & TIMER_ABSTIME ? clock : undefined),
    ),
  ),
  nanosleep: call("pp", (c, request, remaining) => sleep(c, "ww", request, remaining)),
  gettimeofday: call("pp", (c, address, zone) => {
    c.memory.packIfWanted(address, "ww", readClock(c, CLOCK_REALTIME, MICROSECOND));
    c.memory.packIfWanted(zone, "ii", []);
  }),
  time: call("p", (c, address) => {
    const [seconds] = readClock(c, CLOCK_REALTIME);
    c.memory.packIfWanted(address, "w", [seconds]);
    return seconds;
  }),
  times: call("p", ({ kernel: { time }, memory }, address) => {
    memory.packIfWanted(address, "wwww", [Math.floor(time.busy() / TICK)]);
    return Math.floor(time.now() / TICK);
  }),
  getrusage: call("ip", ({ kernel, memory }, who, address) => {
    memory.pack(address, "w".repeat(18), who < 0 ? [] : splitTime(kernel.time.busy(), MICROSECOND));
  }),
};
