import { alignUp } from "../../../core/bits.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { errorName, fail } from "../../errno.ts";
import { filePages, mappingTop } from "../exec.ts";
import { Device } from "../files/devices.ts";
import { HostFile } from "../files/host-file.ts";
import { LOWEST_ADDRESS, type MappedFile, Protection } from "../memory/address-space.ts";
import { accepted, type Caller, type Calls, call } from "./call.ts";
import { fileOf } from "./io.ts";

enum MapFlag {
  Shared = 1,
  Private = 2,
  Fixed = 0x10,
  /** Only x86-64 has it. */
  Low = 0x40,
  FixedNoReplace = 0x10_0000,
}

const MREMAP_MAYMOVE = 1;
const MADV_DONTNEED = 4;
const READ_WRITE = Protection.Read | Protection.Write;

/** The end of a range that must start at a page, and lie where a program may map. */
function endOf({ abi, memory }: Caller, start: number, length: number): number {
  const end = start + alignUp(length, PAGE_SIZE);
  if (start % PAGE_SIZE !== 0 || start < 0 || length < 0) fail("EINVAL");
  return end > abi.top || memory.space.isFull ? fail("ENOMEM") : end;
}

function placeFor(caller: Caller, hint: number, bytes: number, flags: number): number {
  const { space } = caller.memory;
  const top = flags & MapFlag.Low && caller.abi.cpu.family === "x86" ? 2 ** 31 : mappingTop(caller.kernel);
  if (!(flags & (MapFlag.Fixed | MapFlag.FixedNoReplace))) {
    const fits =
      hint >= LOWEST_ADDRESS && hint % PAGE_SIZE === 0 && hint + bytes <= top && space.isFree(hint, hint + bytes);
    return fits ? hint : space.findFree(bytes, top);
  }
  if (flags & MapFlag.FixedNoReplace && !space.isFree(hint, hint + bytes)) fail("EEXIST");
  return hint < LOWEST_ADDRESS ? fail("EPERM") : hint;
}

/** A shared mapping is a copy, whose changes reach the file at `msync`, at `munmap` and when the process ends. */
function writerOf({ kernel }: Caller, file: HostFile): MappedFile["writeBack"] {
  if (!kernel.mappedFiles.has(file)) kernel.mappedFiles.add(file.retain());
  return (position, data) => {
    const room = file.status().size - position;
    try {
      if (room > 0) file.write(data.subarray(0, room), position);
    } catch (thrown) {
      // This can happen as a process ends, when no call is left to fail.
      kernel.run.refuse(`saving ${file.place.path} (${errorName(thrown)})`);
    }
  };
}

function map(
  caller: Caller,
  hint: number,
  length: number,
  protection: number,
  flags: number,
  descriptor: number,
  position: number,
): number {
  const { kernel, memory, abi } = caller;
  if (length === 0 || position < 0 || position % PAGE_SIZE !== 0 || !(flags & (MapFlag.Shared | MapFlag.Private)))
    fail("EINVAL");
  if (length < 0) fail("ENOMEM");
  const file = flags & abi.dialect.MAP_ANONYMOUS ? undefined : fileOf(caller, descriptor);
  const start = placeFor(caller, hint, alignUp(length, PAGE_SIZE), flags);
  const end = endOf(caller, start, length);
  const shared = (flags & MapFlag.Shared) !== 0;
  if (!file || (file instanceof Device && file.path === "/dev/zero")) {
    memory.space.map(start, end, { protection, shared });
    return start;
  }
  if (!(file instanceof HostFile)) return fail("ENODEV");
  if (!file.readable || (shared && protection & Protection.Write && !file.writable)) fail("EACCES");
  // The pages of a file that cannot be written may be other programs' too, so they are never mapped as shared.
  const writeBack = shared && file.writable ? writerOf(caller, file) : undefined;
  const contents = filePages(kernel, file.place, file.status(), position, end - start, (bytes) =>
    file.read(bytes, position),
  );
  const mapped = { path: file.place.host, base: start - position, writeBack };
  memory.space.map(start, end, { protection, shared: writeBack !== undefined, file: mapped }, contents);
  return start;
}

function remap(caller: Caller, start: number, length: number, newLength: number, flags: number): number {
  const { space } = caller.memory;
  const end = endOf(caller, start, length);
  const bytes = alignUp(newLength, PAGE_SIZE);
  const region = space.regionAt(start);
  if (length === 0 || bytes <= 0 || flags & ~MREMAP_MAYMOVE) fail("EINVAL");
  if (!region || region.end < end) return fail("EFAULT");
  if (start + bytes <= end) {
    if (start + bytes < end) space.unmap(start + bytes, end);
    return start;
  }
  if (region.file) fail("ENOMEM");
  if (start + bytes <= mappingTop(caller.kernel) && space.isFree(end, start + bytes)) {
    space.map(end, start + bytes, region);
    return start;
  }
  const target = flags & MREMAP_MAYMOVE ? space.findFree(bytes, mappingTop(caller.kernel)) : fail("ENOMEM");
  space.move(start, end, target, bytes);
  return target;
}

function setBreak({ kernel, memory: { space } }: Caller, wanted: number): number {
  const old = alignUp(space.heapEnd, PAGE_SIZE);
  const end = alignUp(wanted, PAGE_SIZE);
  if (wanted < space.heapStart || (end > old && (end > mappingTop(kernel) || !space.isFree(old, end))))
    return space.heapEnd;
  if (end > old) space.map(old, end, { protection: READ_WRITE });
  if (end < old) space.unmap(end, old);
  space.heapEnd = wanted;
  return wanted;
}

export const memoryCalls: Calls = {
  brk: call("p", setBreak),
  mmap: call("puxxil", map),
  mmap2: call("puxxiu", (c, hint, length, protection, flags, fd, pages) =>
    map(c, hint, length, protection, flags, fd, pages * PAGE_SIZE),
  ),
  mremap: call("puux", remap),
  munmap: call("pu", (c, start, length) => c.memory.space.unmap(start, endOf(c, start, length || fail("EINVAL")))),
  mprotect: call("pux", (c, start, length, protection) => {
    const end = endOf(c, start, length);
    if (!c.memory.space.isMapped(start, end)) fail("ENOMEM");
    c.memory.space.protect(start, end, protection & Protection.All);
  }),
  madvise: call("pui", (c, start, length, advice) => {
    const { space } = c.memory;
    const region = space.regionAt(start) ?? fail("ENOMEM");
    const end = Math.min(endOf(c, start, length), region.end);
    if (advice === MADV_DONTNEED && !region.shared && !region.file) space.discard(start, end);
  }),
  msync: call("pux", ({ memory }) => memory.space.writeBack()),
  mlock: accepted("pu"),
  munlock: accepted("pu"),
  mlockall: accepted("x"),
  munlockall: accepted(""),
  // The engine sees every change to code for itself.
  cacheflush: accepted("ppx"),
};
