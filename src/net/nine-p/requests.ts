/** What each request of 9P2000.L does. The guest's owners and groups are ignored: files belong to the host's user. */
import * as fs from "node:fs";
import { hostCode } from "../../core/host-error.ts";
import { type Names, refusal } from "../folder.ts";
import { type Fid, type Files, SAFE_MODE_BITS, step } from "./files.ts";
import { qid, type Reader, string, Type, u8, u16, u32, u64 } from "./message.ts";

/** Returns the fields of the reply. `room` is where they will go, and a long one may be put in its place at once. */
type Handler = (files: Files, request: Reader, room: Buffer) => Uint8Array[] | undefined;

const VERSION = "9P2000.L";
const LONGEST_MESSAGE = 512 * 1024;
const LONGEST_WALK = 16;
const GETATTR_BASIC = 0x7ff;
const AT_REMOVEDIR = 0x200;
const V9FS_MAGIC = 0x0102_1997;
const LONGEST_NAME = 255;
const OWNER_AND_GROUP_BYTES = 8;
const LOCK_SUCCESS = 0;
const LOCK_TYPE_UNLOCKED = 2;
const BILLION = 1_000_000_000n;

enum Valid {
  Mode = 0x001,
  Size = 0x008,
  Atime = 0x010,
  Mtime = 0x020,
  AtimeGiven = 0x080,
  MtimeGiven = 0x100,
}

/** Reads a directory's fid and a name in it. */
function child(files: Files, request: Reader): Names {
  return [...files.get(request.u32()).names, request.string()];
}

function offset(request: Reader): number {
  const value = request.u64();
  if (!Number.isSafeInteger(value)) throw refusal("EINVAL");
  return value;
}

/** The file's attributes, or nothing if it has gone or cannot be reached. */
function look(files: Files, names: Names): fs.BigIntStats | undefined {
  try {
    return files.stat({ names });
  } catch (error) {
    if (!hostCode(error)) throw error;
    return undefined;
  }
}

function walk(files: Files, request: Reader): Uint8Array[] {
  const id = request.u32();
  const newId = request.u32();
  const count = request.u16();
  if (count > LONGEST_WALK) throw refusal("EINVAL");
  let { names } = files.get(id);
  const qids: Uint8Array[] = [];
  while (qids.length < count) {
    names = step(names, request.string());
    // Only the first step's failure is an error. After that, the reply says how far the walk got.
    const stats = qids.length === 0 ? files.stat({ names }) : look(files, names);
    if (!stats) return [u16(qids.length), ...qids];
    qids.push(qid(stats));
  }
  if (newId === id) files.forget(id);
  files.add(newId, names);
  return [u16(count), ...qids];
}

function getAttributes(files: Files, request: Reader): Uint8Array[] {
  const stats = files.stat(files.get(request.u32()));
  const times = [stats.atimeNs, stats.mtimeNs, stats.ctimeNs].flatMap((time) => [time / BILLION, time % BILLION]);
  const wide = [stats.nlink, 0, stats.size, stats.blksize, stats.blocks, ...times, 0, 0, 0, 0];
  return [u64(GETATTR_BASIC), qid(stats), ...[stats.mode, stats.uid, stats.gid].map(u32), ...wide.map(u64)];
}

function setAttributes(files: Files, request: Reader): undefined {
  files.checkWritable();
  const fid = files.get(request.u32());
  const valid = request.u32();
  const mode = request.u32() & SAFE_MODE_BITS;
  request.bytes(OWNER_AND_GROUP_BYTES);
  const size = request.u64();
  const [atime, mtime] = [0, 1].map(() => request.u64() + request.u64() / 1e9);
  const { file, names } = fid;
  if (valid & Valid.Size) truncate(files, fid, size);
  const stats = files.stat(fid);
  if (valid & Valid.Mode) {
    if (stats.isSymbolicLink()) throw refusal("ENOTSUP");
    if (file === undefined) fs.chmodSync(files.folder.locate(names), mode);
    else fs.fchmodSync(file, mode);
  }
  if (!(valid & (Valid.Atime | Valid.Mtime))) return;
  const choose = (changes: Valid, isGiven: Valid, given: number, old: bigint): number =>
    valid & changes ? (valid & isGiven ? given : Date.now() / 1000) : Number(old) / 1e9;
  const accessed = choose(Valid.Atime, Valid.AtimeGiven, atime, stats.atimeNs);
  const modified = choose(Valid.Mtime, Valid.MtimeGiven, mtime, stats.mtimeNs);
  if (file === undefined) fs.lutimesSync(files.folder.locate(names), accessed, modified);
  else fs.futimesSync(file, accessed, modified);
}

function truncate(files: Files, fid: Fid, size: number): void {
  const file = fid.file ?? files.folder.open(fid.names, fs.constants.O_WRONLY);
  try {
    fs.ftruncateSync(file, size);
  } finally {
    if (file !== fid.file) fs.closeSync(file);
  }
}

function readDirectory(files: Files, request: Reader, room: Buffer): Uint8Array[] {
  const fid = files.get(request.u32());
  const start = offset(request);
  const count = Math.min(request.u32(), room.length - 4);
  if (!fid.listing) throw refusal("EBADF");
  if (start === 0 || fid.listing.length === 0) fid.listing = files.list(fid);
  const entries: Uint8Array[] = [];
  let length = 0;
  for (let index = start; index < fid.listing.length; index++) {
    const name = fid.listing[index];
    const stats = look(files, step(fid.names, name));
    if (!stats) continue;
    const entry = Buffer.concat([qid(stats), u64(index + 1), u8(Number(stats.mode >> 12n)), string(name)]);
    if (length + entry.length > count) break;
    entries.push(entry);
    length += entry.length;
  }
  return [u32(length), Buffer.concat(entries)];
}

export const handlers: Readonly<Partial<Record<Type, Handler>>> = {
  [Type.Version](files, request) {
    const size = request.u32();
    const version = request.string();
    files.forgetAll();
    return [u32(Math.min(size, LONGEST_MESSAGE)), string(version === VERSION ? VERSION : "unknown")];
  },
  [Type.Attach](files, request) {
    files.add(request.u32(), []);
    return [qid(files.stat({ names: [] }))];
  },
  // Every request is over before the next is read.
  [Type.Flush]: () => [],
  [Type.Walk]: walk,
  [Type.Clunk]: (files, request) => void files.forget(request.u32()),
  [Type.Getattr]: getAttributes,
  [Type.Setattr]: setAttributes,
  [Type.Readdir]: readDirectory,
  [Type.Statfs](files) {
    const { bsize, blocks, bfree, bavail, files: nodes, ffree } = fs.statfsSync(files.folder.locate([]));
    return [u32(V9FS_MAGIC), u32(bsize), ...[blocks, bfree, bavail, nodes, ffree, 0].map(u64), u32(LONGEST_NAME)];
  },

  [Type.Lopen](files, request) {
    const fid = files.get(request.u32());
    files.open(fid, fid.names, request.u32());
    return [qid(files.stat(fid)), u32(0)];
  },
  [Type.Lcreate](files, request) {
    const fid = files.get(request.u32());
    const name = request.string();
    const flags = request.u32();
    const mode = request.u32();
    files.open(fid, [...fid.names, name], flags, mode);
    // The guest has applied its own umask, and the host's has no say.
    fs.fchmodSync(fid.file as number, mode & SAFE_MODE_BITS);
    return [qid(files.stat(fid)), u32(0)];
  },
  [Type.Read](files, request, room) {
    const file = files.descriptor(request.u32());
    const position = offset(request);
    const data = room.subarray(4, 4 + request.u32());
    const length = fs.readSync(file, data, 0, data.length, position);
    return [u32(length), data.subarray(0, length)];
  },
  [Type.Write](files, request) {
    const file = files.descriptor(request.u32());
    const position = offset(request);
    const data = request.bytes(request.u32());
    return [u32(fs.writeSync(file, data, 0, data.length, position))];
  },
  [Type.Fsync](files, request) {
    const { file } = files.get(request.u32());
    if (file !== undefined) fs.fsyncSync(file);
    return [];
  },
  // The guest's kernel keeps its own processes apart. The host takes no locks.
  [Type.Lock]: () => [u8(LOCK_SUCCESS)],
  [Type.Getlock]: () => [u8(LOCK_TYPE_UNLOCKED), u64(0), u64(0), u32(0), string("")],

  [Type.Mkdir](files, request) {
    const names = child(files, request);
    const mode = request.u32() & SAFE_MODE_BITS;
    fs.mkdirSync(files.entry(names), mode);
    fs.chmodSync(files.entry(names), mode);
    return [qid(files.stat({ names }))];
  },
  [Type.Symlink](files, request) {
    const names = child(files, request);
    fs.symlinkSync(Buffer.from(request.string(), "latin1"), files.entry(names));
    return [qid(files.stat({ names }))];
  },
  [Type.Readlink]: (files, request) => [
    string(fs.readlinkSync(files.folder.locate(files.get(request.u32()).names), "latin1")),
  ],
  [Type.Link](files, request) {
    const directory = files.get(request.u32());
    const { names } = files.get(request.u32());
    // Some hosts would link to what a symbolic link points at.
    if (!files.stat({ names }).isFile()) throw refusal("EPERM");
    fs.linkSync(files.entry(names), files.entry([...directory.names, request.string()]));
    return [];
  },
  [Type.Rename]: (files, request) => void files.rename(files.get(request.u32()).names, child(files, request)),
  [Type.Renameat]: (files, request) => void files.rename(child(files, request), child(files, request)),
  [Type.Unlinkat](files, request) {
    const path = files.entry(child(files, request));
    (request.u32() & AT_REMOVEDIR ? fs.rmdirSync : fs.unlinkSync)(path);
    return [];
  },
  [Type.Remove](files, request) {
    const path = files.entry(files.forget(request.u32()).names);
    (fs.lstatSync(path).isDirectory() ? fs.rmdirSync : fs.unlinkSync)(path);
    return [];
  },
};
