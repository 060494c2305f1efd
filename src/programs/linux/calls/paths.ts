/** The calls that open, make and remove names. */

import { alignUp } from "../../../core/bits.ts";
import type { Lookup, Place } from "../../confines/confinement.ts";
import { fail } from "../../errno.ts";
import { linkSync, makeLink, mkdirSync, renameSync, rmdirSync, unlinkSync } from "../../host.ts";
import { FileType } from "../files/file.ts";
import { Folder, HostFile } from "../files/host-file.ts";
import { type Caller, type Calls, call } from "./call.ts";
import { O_CLOEXEC } from "./descriptors.ts";
import { fileOf } from "./io.ts";

export enum At {
  WorkingDirectory = -100,
  NoFollow = 0x100,
  RemoveDirectory = 0x200,
  Follow = 0x400,
  EmptyPath = 0x1000,
}

export const CWD = At.WorkingDirectory;
const [O_WRONLY, O_ACCMODE, O_TRUNC, O_TMPFILE] = [1, 3, 0x200, 0x40_0000];
const RENAME_NOREPLACE = 1;

function folderOf(caller: Caller, descriptor: number): Folder {
  const file = fileOf(caller, descriptor);
  return file instanceof Folder ? file : fail("ENOTDIR");
}

/** The place that the path at `address` names, starting from the folder that a descriptor stands for. */
export function placeOf(caller: Caller, from: number, address: number, lookup?: Lookup): Place {
  const { kernel, process, memory } = caller;
  const path = memory.path(address);
  const folder = from === CWD || path.startsWith("/") ? process.directory : folderOf(caller, from).place.path;
  return kernel.files.find(process, path, folder, lookup);
}

/** A name that is about to be made. */
function vacantPlace(caller: Caller, from: number, address: number): Place {
  const place = placeOf(caller, from, address, { follow: false });
  if (place.stats) fail("EEXIST");
  return placeOf(caller, from, address, { follow: false, write: true });
}

/** A name that is about to be removed or replaced. */
function doomedPlace(caller: Caller, from: number, address: number): Place {
  const place = placeOf(caller, from, address, { follow: false, write: true });
  return place.path === "/tmp" || caller.kernel.files.confines.isAnchor(place) ? fail("EBUSY") : place;
}

function makeName({ kernel }: Caller, place: Place, make: (host: string) => void): void {
  if (place.layer === "private") kernel.files.confines.scratch.addName();
  make(place.host);
}

function nameRemoved({ kernel }: Caller, { layer, stats }: Place): void {
  if (layer === "private" && stats) kernel.files.confines.scratch.removeName(stats);
}

function open(caller: Caller, from: number, address: number, flags: number, mode: number): number {
  const { kernel, process } = caller;
  const { O_CREAT, O_EXCL, O_APPEND, O_NONBLOCK, O_DIRECTORY, O_NOFOLLOW } = caller.abi.dialect;
  const has = (flag: number): boolean => (flags & flag) !== 0;
  if (has(O_TMPFILE)) fail("ENOTSUP");
  const read = (flags & O_ACCMODE) !== O_WRONLY;
  const write = has(O_ACCMODE);
  const create = has(O_CREAT);
  const exclusive = has(O_CREAT) && has(O_EXCL);
  const place = placeOf(caller, from, address, {
    follow: !exclusive && !has(O_NOFOLLOW),
    meansToWrite: write || create,
  });
  if (has(O_DIRECTORY) && (kernel.files.status(process, place).mode & FileType.Mask) !== FileType.Directory)
    fail("ENOTDIR");
  const file = kernel.files.open(process, place, { read, write, create, exclusive, truncate: has(O_TRUNC), mode });
  file.append ||= has(O_APPEND);
  file.nonBlocking ||= has(O_NONBLOCK);
  return process.descriptors.add(file, has(O_CLOEXEC));
}

function truncate(caller: Caller, address: number, size: number): void {
  const file = caller.kernel.files.open(caller.process, placeOf(caller, CWD, address), { write: true }).retain();
  try {
    if (file instanceof HostFile) file.truncate(size);
    else fail("EINVAL");
  } finally {
    file.release();
  }
}

/** Whatever a program asks, the folder's owner can still clear it. */
function makeFolder(caller: Caller, from: number, address: number, mode: number): void {
  makeName(caller, vacantPlace(caller, from, address), (host) =>
    mkdirSync(host, (mode & 0o777 & ~caller.process.umask) | 0o700),
  );
}

function remove(caller: Caller, from: number, address: number, flags: number): void {
  if (!placeOf(caller, from, address, { follow: false }).stats) fail("ENOENT");
  const place = doomedPlace(caller, from, address);
  if (flags & At.RemoveDirectory) caller.kernel.files.confines.folders?.forget();
  if (flags & At.RemoveDirectory) rmdirSync(place.host);
  else unlinkSync(place.stats?.isDirectory() ? fail("EISDIR") : place.host);
  nameRemoved(caller, place);
}

/** The private /tmp is a file system of its own, as far as a program can tell. */
function checkSameLayer(a: Place, b: Place): void {
  if (a.layer !== b.layer) fail("EXDEV");
}

function rename(caller: Caller, from: number, source: number, to: number, target: number, flags = 0): void {
  const old = doomedPlace(caller, from, source);
  const place = doomedPlace(caller, to, target);
  if (flags & ~RENAME_NOREPLACE) fail("EINVAL");
  if (flags && place.stats) fail("EEXIST");
  checkSameLayer(old, place);
  if (old.stats?.isDirectory()) caller.kernel.files.confines.folders?.forget();
  renameSync(old.host, place.host);
  if (old.stats?.ino !== place.stats?.ino) nameRemoved(caller, place);
}

/** A second name would make a file writable, so the first must be too. Some hosts follow a link in its place. */
function link(caller: Caller, from: number, source: number, to: number, target: number, flags = 0): void {
  const old = placeOf(caller, from, source, { follow: (flags & At.Follow) !== 0, write: true });
  const place = vacantPlace(caller, to, target);
  if (!old.stats?.isFile()) fail(old.stats ? "EPERM" : "ENOENT");
  checkSameLayer(old, place);
  makeName(caller, place, (host) => linkSync(old.host, host));
}

function symbolicLink(caller: Caller, target: number, from: number, address: number): void {
  const text = caller.memory.path(target) || fail("ENOENT");
  makeName(caller, vacantPlace(caller, from, address), (host) => makeLink(host, text));
}

function readLink(caller: Caller, from: number, address: number, buffer: number, size: number): number {
  const { files } = caller.kernel;
  const place = placeOf(caller, from, address, { follow: false });
  files.status(caller.process, place);
  const target = Buffer.from((size > 0 && files.linkAt(caller.process, place)) || fail("EINVAL")).subarray(0, size);
  caller.memory.write(buffer, target);
  return target.length;
}

function changeDirectory({ kernel, process }: Caller, place: Place): void {
  if ((kernel.files.status(process, place).mode & FileType.Mask) !== FileType.Directory) fail("ENOTDIR");
  process.directory = place.path;
}

function readFolder(caller: Caller, descriptor: number, address: number, size: number): number {
  const { memory } = caller;
  const folder = folderOf(caller, descriptor);
  let done = 0;
  for (; folder.position < folder.entries.length; folder.position++) {
    const { name, type } = folder.entries[folder.position];
    const text = Buffer.from(name);
    const length = alignUp(memory.sizeOf("qqhb") + text.length + 1, 8);
    if (done + length > size) return done || fail("EINVAL");
    const header = memory.encode("qqhb", [folder.position + 1, folder.position + 1, length, type >> 12]);
    memory.write(address + done, Buffer.concat([header, text], length));
    done += length;
  }
  return done;
}

export const pathCalls: Calls = {
  open: call("sxo", (c, path, flags, mode) => open(c, CWD, path, flags, mode)),
  openat: call("isxo", open),
  creat: call("so", (c, path, mode) => open(c, CWD, path, c.abi.dialect.O_CREAT | O_WRONLY | O_TRUNC, mode)),
  truncate: call("sl", truncate),
  truncate64: call("sq", truncate),
  mkdir: call("so", (c, path, mode) => makeFolder(c, CWD, path, mode)),
  mkdirat: call("iso", makeFolder),
  mknod: call("so", () => fail("EPERM")),
  mknodat: call("iso", () => fail("EPERM")),
  rmdir: call("s", (c, path) => remove(c, CWD, path, At.RemoveDirectory)),
  unlink: call("s", (c, path) => remove(c, CWD, path, 0)),
  unlinkat: call("isx", remove),
  rename: call("ss", (c, source, target) => rename(c, CWD, source, CWD, target)),
  renameat: call("isis", rename),
  renameat2: call("isisx", rename),
  link: call("ss", (c, source, target) => link(c, CWD, source, CWD, target)),
  linkat: call("isisx", link),
  symlink: call("ss", (c, target, path) => symbolicLink(c, target, CWD, path)),
  symlinkat: call("sis", symbolicLink),
  readlink: call("spi", (c, path, buffer, size) => readLink(c, CWD, path, buffer, size)),
  readlinkat: call("ispi", readLink),
  chdir: call("s", (c, path) => changeDirectory(c, placeOf(c, CWD, path))),
  fchdir: call("i", (c, fd) => changeDirectory(c, folderOf(c, fd).place)),
  getcwd: call("pu", ({ process, memory }, address, size) => {
    const text = Buffer.from(`${process.directory}\0`);
    memory.write(address, text.length <= size ? text : fail("ERANGE"));
    return text.length;
  }),
  getdents64: call("ipi", readFolder),
  umask: call("o", ({ process }, mask) => {
    const old = process.umask;
    process.umask = mask & 0o777;
    return old;
  }),
};
