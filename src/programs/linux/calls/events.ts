/** `eventfd` and `epoll`, on which the runtimes of Go, Rust and Python wait. */
import { fail } from "../../errno.ts";
import { EventCounter, EventPoll } from "../files/events.ts";
import { Folder, HostFile } from "../files/host-file.ts";
import { type Caller, type Calls, call, type Wait } from "./call.ts";
import { install } from "./descriptors.ts";
import { fileOf } from "./io.ts";
import { maskWhileWaiting } from "./signals.ts";
import { deadlineIn } from "./time.ts";

const EFD_SEMAPHORE = 1;
const DATA_BYTES = 8;

enum Change {
  Add = 1,
  Delete = 2,
  Modify = 3,
}

function makeCounter(caller: Caller, count: number, flags = 0): number {
  const make = (gone: () => void): EventCounter =>
    new EventCounter(gone, BigInt(count >>> 0), (flags & EFD_SEMAPHORE) !== 0, caller.abi.bigEndian);
  return install(caller, [caller.kernel.files.counted(make)], flags)[0];
}

function makePoll(caller: Caller, flags: number): number {
  return install(caller, [caller.kernel.files.counted((gone) => new EventPoll(gone))], flags)[0];
}

function pollOf(caller: Caller, descriptor: number): EventPoll {
  const file = fileOf(caller, descriptor);
  return file instanceof EventPoll ? file : fail("EINVAL");
}

/** Within a `struct epoll_event`, which only x86-64 packs. */
function dataOffset({ abi }: Caller): number {
  return abi.cpu.family === "x86" ? 4 : 8;
}

function changeInterest(caller: Caller, owner: number, change: Change, descriptor: number, address: number): void {
  const { memory } = caller;
  const { interests } = pollOf(caller, owner);
  const file = fileOf(caller, descriptor);
  if (file instanceof HostFile || file instanceof Folder) fail("EPERM");
  if (file instanceof EventPoll || !(change in Change)) fail("EINVAL");
  const isKnown = interests.get(descriptor)?.file === file;
  if (isKnown === (change === Change.Add)) fail(isKnown ? "EEXIST" : "ENOENT");
  if (change === Change.Delete) {
    interests.delete(descriptor);
    return;
  }
  const [events] = memory.unpack(address, "i");
  const data = new Uint8Array(memory.read(address + dataOffset(caller), DATA_BYTES));
  interests.set(descriptor, { file, events, data });
}

function waitForEvents(caller: Caller, owner: number, address: number, most: number, ms: number, mask = 0): Wait {
  const { memory } = caller;
  const poll = pollOf(caller, owner);
  const offset = dataOffset(caller);
  if (most <= 0) fail("EINVAL");
  maskWhileWaiting(caller, mask);
  const attempt = (): number | undefined => {
    const taken = poll.take(most);
    for (const [index, { events, data }] of taken.entries()) {
      const at = address + index * (offset + DATA_BYTES);
      memory.pack(at, "i", [events]);
      memory.write(at + offset, data);
    }
    return taken.length || undefined;
  };
  return { attempt, deadline: deadlineIn(caller, ms) };
}

export const eventCalls: Calls = {
  eventfd: call("i", makeCounter),
  eventfd2: call("ix", makeCounter),
  epoll_create: call("i", (c, size) => (size > 0 ? makePoll(c, 0) : fail("EINVAL"))),
  epoll_create1: call("x", makePoll),
  epoll_ctl: call("iiip", changeInterest),
  epoll_wait: call("ipii", waitForEvents),
  epoll_pwait: call("ipiip", waitForEvents),
};
