/** There is no network. The only sockets are pairs, through which a program's own threads and processes talk. */
import { fail } from "../../errno.ts";
import { Socket } from "../files/socket.ts";
import { type Caller, type Calls, call, type Wait } from "./call.ts";
import { install } from "./descriptors.ts";
import { fileOf, read, type Transfer, write } from "./io.ts";

const AF_UNIX = 1;
const SOCK_TYPE_MASK = 0xf;
const [MSG_DONTWAIT, MSG_NOSIGNAL] = [0x40, 0x4000];

enum Shut {
  Read,
  Write,
  Both,
}

function refuse({ kernel }: Caller, domain: number): never {
  // A C library tries a local socket to look up a user, and does without.
  if (domain !== AF_UNIX) kernel.run.refuse("using the network");
  fail(domain === AF_UNIX ? "EAFNOSUPPORT" : "EACCES");
}

function makePair(caller: Caller, domain: number, type: number, _protocol: number, address: number): void {
  const { kernel, memory, abi } = caller;
  if (domain !== AF_UNIX) refuse(caller, domain);
  if ((type & SOCK_TYPE_MASK) !== abi.dialect.SOCK_STREAM) fail("ENOTSUP");
  memory.pack(address, "ii", install(caller, kernel.files.socketPair(), type));
}

function socketOf(caller: Caller, descriptor: number): Socket {
  const file = fileOf(caller, descriptor);
  return file instanceof Socket ? file : fail("ENOTSOCK");
}

function transferOf(caller: Caller, descriptor: number, flags: number): Transfer {
  socketOf(caller, descriptor);
  if (flags & ~(MSG_DONTWAIT | MSG_NOSIGNAL)) fail("ENOTSUP");
  return { nonBlocking: (flags & MSG_DONTWAIT) !== 0, noSignal: (flags & MSG_NOSIGNAL) !== 0 };
}

const send = call("ibux", (c, fd, address, length, flags) =>
  write(c, fd, [[address, length]], transferOf(c, fd, flags)),
);

function receive(caller: Caller, descriptor: number, address: number, length: number, flags: number): Wait {
  return read(caller, descriptor, [[address, length]], transferOf(caller, descriptor, flags));
}

/** Neither of a pair has a name, so its address is only the family. */
const name = call("ipp", (caller, descriptor, address, lengthAddress) => {
  const { memory } = caller;
  socketOf(caller, descriptor);
  const family = memory.encode("h", [AF_UNIX]);
  memory.write(address, family.subarray(0, memory.unpack(lengthAddress, "i")[0]));
  memory.pack(lengthAddress, "i", [family.length]);
});

export const socketCalls: Calls = {
  socket: call("iii", refuse),
  socketpair: call("ixip", makePair),
  send,
  sendto: send,
  recv: call("ipux", receive),
  recvfrom: call("ipuxpp", (c, fd, address, length, flags, sender, senderLength) => {
    c.memory.packIfWanted(sender && senderLength, "i", [0]);
    return receive(c, fd, address, length, flags);
  }),
  shutdown: call("ii", (c, fd, how) => {
    const socket = socketOf(c, fd);
    if (!(how in Shut)) fail("EINVAL");
    if (how !== Shut.Write) socket.stopReading();
    if (how !== Shut.Read) socket.stopWriting();
  }),
  getsockname: name,
  getpeername: name,
};
