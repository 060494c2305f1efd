import * as fs from "node:fs";
import { type Folder, type Names, refusal } from "../folder.ts";

const MOST_FIDS = 65_536;
const MOST_OPEN = 512;
/** A guest cannot make a program that runs as the host's user. */
export const SAFE_MODE_BITS = 0o1777;

enum OpenFlag {
  AccessMode = 0o3,
  Exclusive = 0o200,
  Truncate = 0o1000,
}

/** What the guest holds a number for. */
export interface Fid {
  names: Names;
  file?: number;
  /** Of a directory that is open. */
  listing?: readonly string[];
}

/** The files of a shared folder that a guest has in hand. */
export class Files {
  private readonly fids = new Map<number, Fid>();
  private opened = 0;

  constructor(
    readonly folder: Folder,
    private readonly readOnly: boolean,
  ) {}

  get(id: number): Fid {
    const fid = this.fids.get(id);
    if (!fid) throw refusal("EBADF");
    return fid;
  }

  descriptor(id: number): number {
    const { file } = this.get(id);
    if (file === undefined) throw refusal("EBADF");
    return file;
  }

  add(id: number, names: Names): void {
    if (this.fids.has(id)) throw refusal("EBADF");
    if (this.fids.size >= MOST_FIDS) throw refusal("ENFILE");
    this.fids.set(id, { names });
  }

  forget(id: number): Fid {
    const fid = this.get(id);
    this.fids.delete(id);
    if (fid.file !== undefined || fid.listing) this.opened--;
    if (fid.file !== undefined) fs.closeSync(fid.file);
    return fid;
  }

  forgetAll(): void {
    for (const id of this.fids.keys()) this.forget(id);
  }

  /** An open file is still there after its name has gone. */
  stat({ names, file }: Fid): fs.BigIntStats {
    const options = { bigint: true } as const;
    return file === undefined ? fs.lstatSync(this.folder.locate(names), options) : fs.fstatSync(file, options);
  }

  checkWritable(): void {
    if (this.readOnly) throw refusal("EROFS");
  }

  /** The host's path of an entry to make, rename or remove, which the root never is. */
  entry(names: Names): Buffer {
    this.checkWritable();
    if (names.length === 0) throw refusal("EBUSY");
    return this.folder.locate(names);
  }

  /** With a `mode`, it creates the file. */
  open(fid: Fid, names: Names, flags: number, mode?: number): void {
    if (fid.file !== undefined || fid.listing) throw refusal("EBADF");
    if (this.opened >= MOST_OPEN) throw refusal("EMFILE");
    const { O_RDONLY, O_WRONLY, O_RDWR, O_TRUNC, O_CREAT, O_EXCL } = fs.constants;
    let hostFlags = [O_RDONLY, O_WRONLY, O_RDWR, O_RDWR][flags & OpenFlag.AccessMode];
    if (flags & OpenFlag.Truncate) hostFlags |= O_TRUNC;
    if (mode !== undefined) hostFlags |= O_CREAT | (flags & OpenFlag.Exclusive ? O_EXCL : 0);
    if (hostFlags !== O_RDONLY) this.checkWritable();
    if (mode === undefined && this.stat(fid).isDirectory()) fid.listing = [];
    else fid.file = this.folder.open(names, hostFlags, (mode ?? 0) & SAFE_MODE_BITS);
    fid.names = names;
    this.opened++;
  }

  list(fid: Fid): string[] {
    if (!this.stat(fid).isDirectory()) throw refusal("ENOTDIR");
    return [".", "..", ...fs.readdirSync(this.folder.locate(fid.names), "latin1")];
  }

  rename(from: Names, to: Names): void {
    fs.renameSync(this.entry(from), this.entry(to));
    for (const fid of this.fids.values()) {
      if (from.every((name, i) => fid.names[i] === name)) fid.names = [...to, ...fid.names.slice(from.length)];
    }
  }
}

/** One step of a walk. At the root, ".." stays there. */
export function step(names: Names, name: string): Names {
  return name === "." ? names : name === ".." ? names.slice(0, -1) : [...names, name];
}
