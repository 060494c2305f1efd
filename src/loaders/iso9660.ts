/** Finds a file on a CD (ECMA-119), by its ISO 9660 name or its Rock Ridge name (IEEE P1281 and P1282). */
import { MiB } from "../core/bits.ts";
import type { Disk } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import { didYouMean } from "../text/suggest.ts";
import { FileView } from "./file-view.ts";

const SECTOR = 2048;
const FIRST_DESCRIPTOR = 16;
const MOST_DESCRIPTORS = 32;
const PRIMARY_DESCRIPTOR = 1;
const ROOT_RECORD = 156;
const LARGEST_EXTENT = 512 * MiB;
const LARGEST_DIRECTORY = 16 * MiB;
const MOST_CONTINUATIONS = 16;
const MOST_LINKS = 16;

/** The offsets of a directory record's fields (9.1). */
enum Field {
  AttributeLength = 1,
  Extent = 2,
  Size = 10,
  Flags = 25,
  NameLength = 32,
  Name = 33,
}

const DIRECTORY_FLAG = 2;

enum LinkComponent {
  Continues = 1,
  Current = 2,
  Parent = 4,
  Root = 8,
}

interface Entry {
  readonly isoName: string;
  readonly rockRidgeName?: string;
  readonly link?: string;
  readonly isDirectory: boolean;
  readonly offset: number;
  readonly size: number;
}

const text = new TextDecoder();

export class IsoFileSystem {
  private constructor(
    private readonly name: string,
    private readonly disk: Disk,
    private readonly rootRecord: Uint8Array,
  ) {}

  /** Undefined if the disk holds no such file system. */
  static open(name: string, disk: Disk, start = 0): IsoFileSystem | undefined {
    const sector = new Uint8Array(SECTOR);
    for (let index = FIRST_DESCRIPTOR; index < FIRST_DESCRIPTOR + MOST_DESCRIPTORS; index++) {
      if (!disk.read(start + index * SECTOR, sector) || text.decode(sector.subarray(1, 6)) !== "CD001") break;
      if (sector[0] === PRIMARY_DESCRIPTOR) {
        return new IsoFileSystem(name, disk, sector.subarray(ROOT_RECORD, ROOT_RECORD + Field.Name + 1));
      }
    }
    return undefined;
  }

  readFile(path: string): Uint8Array {
    const parts = path.split("/");
    const trail = [this.entry(this.rootRecord)];
    for (let links = 0; parts.length > 0; ) {
      const part = parts.shift() ?? "";
      if (part === ".." && trail.length > 1) trail.pop();
      if (part === "" || part === "." || part === "..") continue;
      const entry = this.lookUp(trail[trail.length - 1], part, path);
      if (entry.link === undefined) {
        trail.push(entry);
      } else {
        if (++links > MOST_LINKS) throw new UserError(`${path} on ${this.name} is a loop of symbolic links.`);
        if (entry.link.startsWith("/")) trail.length = 1;
        parts.unshift(...entry.link.split("/"));
      }
    }
    const file = trail[trail.length - 1];
    if (file.isDirectory) throw new UserError(`${path} on ${this.name} is a folder, not a kernel.`);
    return this.read(file.offset, file.size, LARGEST_EXTENT).bytes;
  }

  private lookUp(directory: Entry, name: string, path: string): Entry {
    const entries = directory.isDirectory ? this.list(directory) : [];
    const namesOf = ({ isoName, rockRidgeName }: Entry) => [rockRidgeName ?? isoName, isoName];
    const found =
      entries.find(({ rockRidgeName }) => rockRidgeName === name) ??
      entries.find((entry) => namesOf(entry).some((other) => other.toLowerCase() === name.toLowerCase()));
    if (found) return found;
    const names = entries.map((entry) => namesOf(entry)[0].replace(/\p{Cc}/gu, "?"));
    throw new UserError(
      `there is no file ${path} on ${this.name}.${didYouMean(name, names)}\nCheck the name given to -j.`,
    );
  }

  private list({ offset, size }: Entry): Entry[] {
    const directory = this.read(offset, size, LARGEST_DIRECTORY);
    const entries: Entry[] = [];
    for (let at = 0; at < size; ) {
      const length = directory.u8(at);
      if (length > 0) entries.push(this.entry(directory.slice(at, length)));
      // A record never crosses into the next sector, and zeros fill the rest of this one.
      at += length || SECTOR - (at % SECTOR);
    }
    // The first two are the directory itself and its parent.
    return entries.slice(2);
  }

  private entry(bytes: Uint8Array): Entry {
    const record = new FileView(this.name, bytes, false);
    if (bytes.length <= Field.Name) throw record.damaged("a directory record is too short");
    const nameLength = record.u8(Field.NameLength);
    const extensions = [...this.systemUse(bytes.subarray(Field.Name + (nameLength | 1)))];
    const bodies = (signature: string) =>
      extensions.filter((each) => each.signature === signature).map(({ body }) => body.subarray(1));
    const names = bodies("NM");
    const links = bodies("SL");
    return {
      isoName: text.decode(bytes.subarray(Field.Name, Field.Name + nameLength)).replace(/\.?(;\d+)?$/, ""),
      rockRidgeName: names.length > 0 ? text.decode(Buffer.concat(names)) : undefined,
      link: links.length > 0 ? linkTarget(Buffer.concat(links)) : undefined,
      isDirectory: (record.u8(Field.Flags) & DIRECTORY_FLAG) !== 0,
      offset: (record.u32(Field.Extent) + record.u8(Field.AttributeLength)) * SECTOR,
      size: record.u32(Field.Size),
    };
  }

  /** The entries of a record's system use area, and of the areas that it continues in. */
  private *systemUse(first: Uint8Array): Generator<{ signature: string; body: Uint8Array }> {
    const areas = [first];
    for (const area of areas) {
      for (let at = 0; area[at + 2] >= 4 && at + area[at + 2] <= area.length; at += area[at + 2]) {
        const signature = String.fromCharCode(area[at], area[at + 1]);
        const body = area.subarray(at + 4, at + area[at + 2]);
        if (signature === "CE" && areas.length < MOST_CONTINUATIONS) {
          const fields = new FileView(this.name, body, false);
          areas.push(this.read(fields.u32(0) * SECTOR + fields.u32(8), fields.u32(16), SECTOR).bytes);
        }
        yield { signature, body };
      }
    }
  }

  private read(offset: number, size: number, most: number): FileView {
    const bytes = size <= most && offset + size <= this.disk.size ? new Uint8Array(size) : undefined;
    if (bytes && this.disk.read(offset, bytes)) return new FileView(this.name, bytes, false);
    throw new UserError(`${this.name} is truncated or damaged: part of its file system is missing.\nCopy it again.`);
  }
}

function linkTarget(components: Uint8Array): string {
  let target = "";
  for (let at = 0; at + 2 <= components.length; at += 2 + components[at + 1]) {
    const flags = components[at];
    if (flags & LinkComponent.Parent) target += "..";
    else if (!(flags & (LinkComponent.Current | LinkComponent.Root))) {
      target += text.decode(components.subarray(at + 2, at + 2 + components[at + 1]));
    }
    if (flags & LinkComponent.Current) target += ".";
    if (!(flags & LinkComponent.Continues)) target += "/";
  }
  return target;
}
