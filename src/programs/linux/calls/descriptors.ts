import { fail } from "../../errno.ts";
import { MOST_DESCRIPTORS } from "../files/descriptors.ts";
import { FileType, type OpenFile } from "../files/file.ts";
import { CAPACITY, makePipe } from "../files/pipe.ts";
import { type Caller, type Calls, call } from "./call.ts";
import { fileOf } from "./io.ts";

export const O_CLOEXEC = 0x8_0000;
const CLOSE_RANGE_CLOEXEC = 4;
const F_UNLCK = 2;

enum Control {
  Duplicate = 0,
  GetDescriptorFlags = 1,
  SetDescriptorFlags = 2,
  GetFlags = 3,
  SetFlags = 4,
  SetLock = 6,
  WaitForLock = 7,
  DuplicateCloseOnExec = 1030,
  GetPipeSize = 1032,
}

/** A terminal in its usual state: ICRNL; OPOST and ONLCR; B38400, CS8 and CREAD; ISIG, ICANON and ECHO. */
const TERMINAL_MODES = [0x100, 0x5, 0xbf, 0xb];

function control(caller: Caller, number: number, command: number, argument: number): number {
  const { descriptors } = caller.process;
  const { O_APPEND, O_NONBLOCK, F_GETLK, F_GETLK64 } = caller.abi.dialect;
  const descriptor = descriptors.get(number);
  const { file } = descriptor;
  switch (command) {
    case Control.Duplicate:
    case Control.DuplicateCloseOnExec:
      if (argument < 0 || argument >= MOST_DESCRIPTORS) fail("EINVAL");
      return descriptors.add(file, command === Control.DuplicateCloseOnExec, argument);
    case Control.GetDescriptorFlags:
      return Number(descriptor.closeOnExec);
    case Control.SetDescriptorFlags:
      descriptor.closeOnExec = (argument & 1) !== 0;
      return 0;
    case Control.GetFlags:
      return (
        (!file.writable ? 0 : file.readable ? 2 : 1) |
        (file.append ? O_APPEND : 0) |
        (file.nonBlocking ? O_NONBLOCK : 0)
      );
    case Control.SetFlags:
      file.append = (argument & O_APPEND) !== 0;
      file.nonBlocking = (argument & O_NONBLOCK) !== 0;
      return 0;
    case Control.GetPipeSize:
      return (file.status().mode & FileType.Mask) === FileType.Pipe ? CAPACITY : fail("EBADF");
    // Every lock is granted at once.
    case F_GETLK:
    case F_GETLK64:
      caller.memory.pack(argument, "h", [F_UNLCK]);
      return 0;
    default:
      return [Control.SetLock, Control.WaitForLock, F_GETLK64 + 1, F_GETLK64 + 2].includes(command)
        ? 0
        : fail("EINVAL");
  }
}

function ioctl(caller: Caller, number: number, request: number, address: number): void {
  const { memory } = caller;
  const { FIONREAD, FIONBIO, FIOCLEX, FIONCLEX, TCGETS, TIOCGWINSZ, terminalCharacters } = caller.abi.dialect;
  const descriptor = caller.process.descriptors.get(number);
  const { file } = descriptor;
  if (request === FIONREAD) memory.pack(address, "i", [file.available]);
  else if (request === FIONBIO) file.nonBlocking = memory.unpack(address, "i")[0] !== 0;
  else if (request === FIOCLEX || request === FIONCLEX) descriptor.closeOnExec = request === FIOCLEX;
  else if (file.isTerminal && request === TCGETS)
    memory.pack(address, `iiiib${"b".repeat(terminalCharacters)}`, TERMINAL_MODES);
  else if (file.isTerminal && request === TIOCGWINSZ) memory.pack(address, "hhhh", [24, 80]);
  else fail("ENOTTY");
}

/** Gives new files their descriptors. Every call that makes some has O_NONBLOCK and O_CLOEXEC among its flags. */
export function install({ process, abi }: Caller, files: readonly OpenFile[], flags: number): number[] {
  for (const file of files) file.retain().nonBlocking = (flags & abi.dialect.O_NONBLOCK) !== 0;
  try {
    return files.map((file) => process.descriptors.add(file, (flags & O_CLOEXEC) !== 0));
  } finally {
    for (const file of files) file.release();
  }
}

function openPipe(caller: Caller, flags: number): number[] {
  return install(caller, caller.kernel.files.counted(makePipe), flags);
}

function duplicate(caller: Caller, from: number, to: number, flags = 0): number {
  return caller.process.descriptors.set(to, fileOf(caller, from), (flags & O_CLOEXEC) !== 0);
}

export const descriptorCalls: Calls = {
  close: call("i", ({ process }, fd) => process.descriptors.close(fd)),
  close_range: call("iix", ({ process }, first, last, flags) => {
    process.descriptors.closeWhere((descriptor, fd) => {
      const isInRange = fd >= first >>> 0 && fd <= last >>> 0;
      descriptor.closeOnExec ||= isInRange;
      return isInRange && !(flags & CLOSE_RANGE_CLOEXEC);
    });
  }),
  dup: call("i", (c, fd) => c.process.descriptors.add(fileOf(c, fd))),
  dup2: call("ii", (c, from, to) => (fileOf(c, from) && from === to ? to : duplicate(c, from, to))),
  dup3: call("iix", (c, from, to, flags) => (from === to ? fail("EINVAL") : duplicate(c, from, to, flags))),
  fcntl: call("iip", control),
  fcntl64: call("iip", control),
  ioctl: call("ixp", ioctl),
  pipe: call("p", (c, address) => {
    const ends = openPipe(c, 0);
    if (!c.abi.setSecondResult) return c.memory.pack(address, "ii", ends);
    c.abi.setSecondResult(ends[1]);
    return ends[0];
  }),
  pipe2: call("px", (c, address, flags) => c.memory.pack(address, "ii", openPipe(c, flags))),
};
