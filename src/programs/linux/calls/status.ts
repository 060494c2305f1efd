/** The calls that read and change what is known about a file. */

import { MILLISECOND, SECOND } from "../../../core/clock.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { isWritable, type Place } from "../../confines/confinement.ts";
import { fail } from "../../errno.ts";
import { chmodSync, fchmodSync, lutimesSync } from "../../host.ts";
import { fieldsOf } from "../abi/dialect.ts";
import type { FileStatus } from "../files/file.ts";
import { Folder, HostFile } from "../files/host-file.ts";
import { USER_ID } from "../process.ts";
import { accepted, type Call, type Caller, type Calls, call } from "./call.ts";
import { fileOf } from "./io.ts";
import { At, CWD, placeOf } from "./paths.ts";

const [X_OK, W_OK] = [1, 2];
const UTIME_NOW = 2 ** 30 - 1;
const UTIME_OMIT = 2 ** 30 - 2;
const STATX_BASIC_STATS = 0x7ff;
const TMPFS_MAGIC = 0x0102_1994;
const STATX = [
  `iiqiiihhqqqq${"qii".repeat(4)}iiii${"q".repeat(14)}`,
  "mask blksize - nlink uid gid mode - ino size blocks - atime atimeNs - - - - ctime ctimeNs - mtime mtimeNs - - - - dev",
] as const;

/** Inode and device numbers are cut down to what a 32-bit program can take. */
function valuesOf({ dev, ino, mode, nlink, size, atimeMs, mtimeMs, ctimeMs }: FileStatus): Record<string, number> {
  const times = Object.entries({ atime: atimeMs, mtime: mtimeMs, ctime: ctimeMs }).flatMap(([name, ms]) => {
    const seconds = Math.floor(ms / 1000);
    return [
      [name, seconds],
      [`${name}Ns`, Math.floor((ms - 1000 * seconds) * MILLISECOND)],
    ];
  });
  const sizes = { size, blksize: PAGE_SIZE, blocks: Math.ceil(size / 512) };
  return {
    dev: dev % 256,
    ino: ino % 2 ** 32,
    mode,
    nlink,
    uid: USER_ID,
    gid: USER_ID,
    ...sizes,
    ...Object.fromEntries(times),
  };
}

function statusAt(caller: Caller, from: number, address: number, flags: number): FileStatus {
  const { kernel, process, memory } = caller;
  if (!(flags & At.EmptyPath) || (address !== 0 && memory.path(address) !== "")) {
    return kernel.files.status(process, placeOf(caller, from, address, { follow: !(flags & At.NoFollow) }));
  }
  return from === CWD ? kernel.files.status(process, kernel.files.find(process, ".")) : fileOf(caller, from).status();
}

function stat(caller: Caller, from: number, path: number, address: number, flags: number): void {
  const structure = caller.abi.dialect.stat;
  caller.memory.pack(address, structure[0], fieldsOf(structure, valuesOf(statusAt(caller, from, path, flags))));
}

function statfs({ memory, abi }: Caller, address: number): void {
  const { count } = memory.space.pages;
  const values = { type: TMPFS_MAGIC, bsize: PAGE_SIZE, blocks: count, bfree: count, bavail: count, namelen: 255 };
  memory.pack(address, abi.dialect.statfs[0], fieldsOf(abi.dialect.statfs, values));
}

function access(caller: Caller, from: number, address: number, mode: number, flags = 0): void {
  const place = placeOf(caller, from, address, { follow: !(flags & At.NoFollow) });
  const status = caller.kernel.files.status(caller.process, place);
  if (mode & W_OK && !((isWritable(place) || place.layer === "emulated") && status.mode & 0o200)) fail("EACCES");
  if (mode & X_OK && !(status.mode & 0o111)) fail("EACCES");
}

/** What a descriptor stands for may have been renamed, so its path is walked afresh. */
function changeablePlace(caller: Caller, from: number, address: number, follow: boolean): Place {
  const file = address === 0 ? fileOf(caller, from) : undefined;
  const path = file && (file instanceof HostFile || file instanceof Folder ? file.place.path : fail("EPERM"));
  const lookup = { write: true, follow };
  const place = path
    ? caller.kernel.files.find(caller.process, path, "/", lookup)
    : placeOf(caller, from, address, lookup);
  return place.stats ? place : fail("ENOENT");
}

/** There is no set-user-ID, and the owner of a folder can always clear it. */
function changeMode(caller: Caller, from: number, address: number, mode: number): void {
  const file = address === 0 && fileOf(caller, from);
  if (file instanceof HostFile && isWritable(file.place)) {
    fchmodSync(file.descriptor, mode & 0o777);
    return;
  }
  const { path, host, stats } = changeablePlace(caller, from, address, true);
  chmodSync(path === "/tmp" ? fail("EPERM") : host, (mode & 0o777) | (stats?.isDirectory() ? 0o700 : 0));
}

function changeTimes(layout: string): Call {
  return call("ispx", (caller, from, path, address, flags) => {
    const { time } = caller.kernel;
    const { host, stats } = changeablePlace(caller, from, path, !(flags & At.NoFollow));
    const given = address === 0 ? [0, UTIME_NOW, 0, UTIME_NOW] : caller.memory.unpack(address, layout + layout);
    const [accessed, modified] = [stats?.atimeMs, stats?.mtimeMs].map((old = 0, index) => {
      const [seconds, fraction] = given.slice(2 * index);
      return fraction === UTIME_OMIT
        ? old / 1000
        : fraction === UTIME_NOW
          ? time.epoch + time.now() / SECOND
          : seconds + fraction / SECOND;
    });
    lutimesSync(host, accessed, modified);
  });
}

/** 32-bit programs have the same calls under names that end in 64. Those without that ending are long out of use. */
const stats: Calls = {
  stat: call("sp", (c, path, address) => stat(c, CWD, path, address, 0)),
  lstat: call("sp", (c, path, address) => stat(c, CWD, path, address, At.NoFollow)),
  fstat: call("ip", (c, fd, address) => stat(c, fd, 0, address, At.EmptyPath)),
};

/** As on a file system that has no extended attributes. */
const attributes = ["get", "set", "list", "remove"].flatMap((verb) =>
  ["", "l", "f"].map((form) => [`${form}${verb}xattr`, call(form === "f" ? "i" : "s", () => fail("ENOTSUP"))]),
);

export const statusCalls: Calls = {
  ...Object.fromEntries(attributes),
  ...stats,
  ...Object.fromEntries(Object.entries(stats).map(([name, each]) => [`${name}64`, each])),
  newfstatat: call("ispx", stat),
  fstatat64: call("ispx", stat),
  statx: call("isxxp", (c, from, path, flags, _, address) => {
    const values = { mask: STATX_BASIC_STATS, ...valuesOf(statusAt(c, from, path, flags)) };
    c.memory.pack(address, STATX[0], fieldsOf(STATX, values));
  }),
  statfs: call("sp", (c, path, address) => statusAt(c, CWD, path, 0) && statfs(c, address)),
  fstatfs: call("ip", (c, fd, address) => fileOf(c, fd) && statfs(c, address)),
  statfs64: call("sup", (c, path, _, address) => statusAt(c, CWD, path, 0) && statfs(c, address)),
  fstatfs64: call("iup", (c, fd, _, address) => fileOf(c, fd) && statfs(c, address)),
  access: call("so", (c, path, mode) => access(c, CWD, path, mode)),
  faccessat: call("iso", access),
  faccessat2: call("isox", access),
  chmod: call("so", (c, path, mode) => changeMode(c, CWD, path, mode)),
  fchmod: call("io", (c, fd, mode) => changeMode(c, fd, 0, mode)),
  fchmodat: call("iso", changeMode),
  utimensat: changeTimes("ww"),
  utimensat_time64: changeTimes("qn"),
  // Every file belongs to the one user there is.
  ...Object.fromEntries(["chown", "lchown", "chown32", "lchown32"].map((name) => [name, accepted("sii")])),
  fchown: accepted("iii"),
  fchown32: accepted("iii"),
  fchownat: accepted("isii"),
};
