import { type Confines, isWritable, type Lookup, type Place } from "../../confines/confinement.ts";
import { fail } from "../../errno.ts";
import { constants, openSync } from "../../host.ts";
import type { Process } from "../process.ts";
import { DEVICE_PATHS, Device } from "./devices.ts";
import { emulatedStatus, type FileStatus, FileType, type OpenFile } from "./file.ts";
import { Folder, HostFile } from "./host-file.ts";
import { MemoryMaps } from "./maps.ts";
import { makePipe } from "./pipe.ts";
import { Socket } from "./socket.ts";

/** Of all processes together. The host's own limit is often 1024. */
const MOST_OPEN_FILES = 512;
const EMULATED_FOLDERS = /^\/(dev|proc(\/self(\/fd)?)?)$/;
const OWN_DESCRIPTOR = /^\/proc\/self\/fd\/(\d+)$/;

export interface OpenOptions {
  readonly read?: boolean;
  readonly write?: boolean;
  readonly create?: boolean;
  readonly exclusive?: boolean;
  readonly truncate?: boolean;
  readonly mode?: number;
}

function emulatedLink(process: Process, path: string): string | undefined {
  const links: Record<string, string> = {
    "/dev/fd": "/proc/self/fd",
    "/dev/stdin": "/proc/self/fd/0",
    "/dev/stdout": "/proc/self/fd/1",
    "/dev/stderr": "/proc/self/fd/2",
    "/proc/self/exe": process.executable,
    "/proc/self/cwd": process.directory,
    [`/proc/${process.id}`]: "/proc/self",
  };
  return links[path];
}

/** The host's files within their confines, and /dev and /proc. */
export class FileSystem {
  private openFiles = 0;
  private readonly closed = (): void => {
    this.openFiles--;
  };

  constructor(
    readonly confines: Confines,
    private readonly fillRandom: (bytes: Uint8Array) => void,
  ) {}

  find(process: Process, path: string, from = process.directory, lookup: Lookup = {}): Place {
    return this.confines.find(path, from, { ...lookup, emulatedLink: (link) => emulatedLink(process, link) });
  }

  linkAt(process: Process, place: Place): string | undefined {
    return this.confines.linkAt(place, (link) => emulatedLink(process, link));
  }

  status(process: Process, place: Place): FileStatus {
    if (place.layer !== "emulated") return place.stats ?? fail("ENOENT");
    if (this.linkAt(process, place) !== undefined) return emulatedStatus(FileType.Link | 0o777);
    return this.openEmulated(process, place).status();
  }

  open(process: Process, place: Place, options: OpenOptions): OpenFile {
    if (place.layer === "emulated") return this.openEmulated(process, place);
    const { read = false, write = false, create, exclusive, truncate, mode = 0 } = options;
    const { stats } = place;
    if (!stats && !create) fail("ENOENT");
    if (stats && create && exclusive) fail("EEXIST");
    if (stats?.isSymbolicLink()) fail("ELOOP");
    if (stats?.isDirectory()) return write || create ? fail("EISDIR") : new Folder(place);
    const changes = write || truncate || !stats;
    // Opening one of the host's pipes or devices could block, or do anything at all.
    if ((changes && !isWritable(place)) || (stats && !stats.isFile())) this.confines.deny(place.path, changes);
    this.checkRoom(1);

    const scratch = place.layer === "private" ? this.confines.scratch : undefined;
    if (!stats) scratch?.addName();
    const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_NOFOLLOW = 0 } = constants;
    const flags = (!write ? O_RDONLY : read ? O_RDWR : O_WRONLY) | (stats ? 0 : O_CREAT) | (truncate ? O_TRUNC : 0);
    const descriptor = openSync(place.host, flags | O_NOFOLLOW, mode & 0o777 & ~process.umask);
    this.openFiles++;
    return new HostFile(place, descriptor, [read, write], scratch, this.closed);
  }

  /** Makes what counts as one open file until it calls `gone`. */
  counted<Made>(make: (gone: () => void) => Made): Made {
    this.checkRoom(1);
    this.openFiles++;
    return make(this.closed);
  }

  socketPair(): Socket[] {
    this.checkRoom(2);
    const [there, back] = [0, 1].map(() => this.counted(makePipe).map((end) => end.retain()));
    return [new Socket(back[0], there[1]), new Socket(there[0], back[1])];
  }

  private checkRoom(files: number): void {
    if (this.openFiles + files > MOST_OPEN_FILES) fail("ENFILE");
  }

  private openEmulated(process: Process, place: Place): OpenFile {
    const { path } = place;
    if (DEVICE_PATHS.includes(path)) return new Device(path, this.fillRandom);
    if (path === "/proc/self/maps") return new MemoryMaps(process.memory.space);
    if (EMULATED_FOLDERS.test(path)) return new Folder(place);
    return process.descriptors.find(Number(OWN_DESCRIPTOR.exec(path)?.[1]))?.file ?? fail("ENOENT");
  }
}
