import { fail } from "../../errno.ts";
import { accepted, type Caller, type Calls, call, type Wait } from "./call.ts";
import { CLOCK_MONOTONIC, CLOCK_REALTIME, deadlineOf, withTime } from "./time.ts";

enum Operation {
  Wait = 0,
  Wake = 1,
  Requeue = 3,
  CompareAndRequeue = 4,
  WaitBits = 9,
  WakeBits = 10,
  Mask = 0x7f,
  RealTime = 0x100,
}

function keyOf({ kernel, process }: Caller, address: number): string {
  return address % 4 === 0 ? kernel.processes.futexKey(process, address) : fail("EINVAL");
}

function expect({ memory }: Caller, address: number, value: number): void {
  if (memory.unpack(address, "i")[0] !== value >>> 0) fail("EAGAIN");
}

function wait(caller: Caller, address: number, value: number, bits: number, deadline: number | undefined): Wait {
  const { kernel, thread } = caller;
  expect(caller, address, value);
  kernel.processes.waitOn(thread, keyOf(caller, address), bits);
  return {
    attempt: () => (thread.futex ? undefined : 0),
    deadline,
    timedOut: () => fail("ETIMEDOUT"),
    restarts: deadline === undefined,
  };
}

function requeue(caller: Caller, from: number, wakes: number, moves: number, to: number): number {
  const { processes } = caller.kernel;
  const woken = processes.wake(keyOf(caller, from), wakes);
  const moved = processes.waitersOn(keyOf(caller, from)).slice(0, moves);
  for (const thread of moved) processes.waitOn(thread, keyOf(caller, to), -1);
  return woken + moved.length;
}

export const futexCalls: Calls = {
  ...withTime("futex", "futex_time64", (layout) =>
    call("pxippx", (c, address, operation, value, timeout, second, third) => {
      const clock = operation & Operation.RealTime ? CLOCK_REALTIME : CLOCK_MONOTONIC;
      switch (operation & Operation.Mask) {
        case Operation.Wait:
          return wait(c, address, value, -1, deadlineOf(c, timeout, layout));
        case Operation.WaitBits:
          return wait(c, address, value, third, deadlineOf(c, timeout, layout, clock));
        case Operation.Wake:
          return c.kernel.processes.wake(keyOf(c, address), value >>> 0);
        case Operation.WakeBits:
          return c.kernel.processes.wake(keyOf(c, address), value >>> 0, third);
        case Operation.CompareAndRequeue:
          expect(c, address, third);
          return requeue(c, address, value, timeout, second);
        case Operation.Requeue:
          return requeue(c, address, value, timeout, second);
        default:
          return fail("ENOSYS");
      }
    }),
  ),
  set_tid_address: call("p", ({ thread }, address) => {
    thread.clearOnExit = address;
    return thread.id;
  }),
  // With one CPU, every thread already sees what the others have written.
  membarrier: accepted("x"),
};
