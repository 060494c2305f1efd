import { MICROSECOND } from "../../../core/clock.ts";
import { fail } from "../../errno.ts";
import { MOST_DESCRIPTORS } from "../files/descriptors.ts";
import { Poll } from "../files/file.ts";
import { type Caller, type Calls, call, type Wait } from "./call.ts";
import { fileOf } from "./io.ts";
import { maskWhileWaiting } from "./signals.ts";
import { deadlineIn, deadlineOf, readTime, withTime } from "./time.ts";

const ALWAYS_REPORTED = Poll.Error | Poll.HangUp | Poll.Invalid;
/** What makes a descriptor ready in each of the three sets of `select`. */
const SELECTED = [Poll.In | Poll.HangUp | Poll.Error, Poll.Out | Poll.Error, 0];

function poll({ memory, process }: Caller, address: number, count: number, deadline: number | undefined): Wait {
  if (count < 0 || count > MOST_DESCRIPTORS) fail("EINVAL");
  const attempt = (): number | undefined => {
    let ready = 0;
    for (let at = address; at < address + 8 * count; at += 8) {
      const [descriptor, wanted] = memory.unpack(at, "ih");
      const events = (descriptor | 0) < 0 ? 0 : (process.descriptors.find(descriptor)?.file.poll() ?? Poll.Invalid);
      memory.pack(at + 6, "h", [events & (wanted | ALWAYS_REPORTED)]);
      if (events & (wanted | ALWAYS_REPORTED)) ready++;
    }
    return ready || undefined;
  };
  return { attempt, deadline };
}

function select(caller: Caller, count: number, addresses: readonly number[], deadline: number | undefined): Wait {
  const { memory } = caller;
  if (count < 0) fail("EINVAL");
  const numbers = Array.from({ length: Math.min(count, MOST_DESCRIPTORS) }, (_, number) => number);
  const bytes = Math.ceil(numbers.length / 8);
  const wanted = addresses.map((address) => {
    const set = address === 0 ? 0n : memory.readBits(address, bytes);
    return numbers.filter((number) => (set >> BigInt(number)) & 1n);
  });
  const report = (ready: number[][]): number => {
    for (const [index, set] of ready.entries()) {
      if (addresses[index] !== 0)
        memory.writeBits(
          addresses[index],
          bytes,
          set.reduce((bits, number) => bits | (1n << BigInt(number)), 0n),
        );
    }
    return ready.flat().length;
  };
  const attempt = (): number | undefined => {
    const ready = wanted.map((set, index) => set.filter((number) => fileOf(caller, number).poll() & SELECTED[index]));
    return ready.flat().length > 0 ? report(ready) : undefined;
  };
  return { attempt, deadline, timedOut: () => report([[], [], []]) };
}

const plainSelect = call("ipppp", (c, count, read, write, except, timeout) => {
  const deadline = timeout === 0 ? undefined : c.kernel.time.now() + readTime(c, timeout, "ww", MICROSECOND);
  return select(c, count, [read, write, except], deadline);
});

export const pollCalls: Calls = {
  poll: call("pui", (c, address, count, ms) => poll(c, address, count, deadlineIn(c, ms))),
  ...withTime("ppoll", "ppoll_time64", (layout) =>
    call("pupp", (c, address, count, timeout, mask) => {
      maskWhileWaiting(c, mask);
      return poll(c, address, count, deadlineOf(c, timeout, layout));
    }),
  ),
  select: plainSelect,
  _newselect: plainSelect,
  ...withTime("pselect6", "pselect6_time64", (layout) =>
    call("ippppp", (c, count, read, write, except, timeout, mask) => {
      maskWhileWaiting(c, mask && c.memory.word(mask));
      return select(c, count, [read, write, except], deadlineOf(c, timeout, layout));
    }),
  ),
};
