/**
 * The file system as a program sees it. Paths are walked here, one name at a time, and so are `..` and symbolic links.
 * The host is only ever handed a path that has neither, so neither can lead out, and ../host.ts sees that it stays so.
 */

import { basename, dirname, join, posix, sep } from "node:path";
import { askHost } from "../../core/host-error.ts";
import { fail } from "../errno.ts";
import {
  existsSync,
  lookAt,
  lookWarilyAt,
  lstatSync,
  readlinkSync,
  realpathSync,
  resolve,
  type Stats,
} from "../host.ts";
import type { Confinement } from "../interface.ts";
import type { KnownFolders } from "./known-folders.ts";
import { Scratch } from "./scratch.ts";

const MOST_LINKS = 40;
/** Where a C library looks for things of its own accord. That it finds nothing is no news. */
const ROUTINE = /^\/(etc\/(ld[-.]|localtime|nsswitch)|(usr\/)?lib|usr\/share\/(locale|zoneinfo)|sys\b|proc\b|dev\b)/;
/** Where a shell looks for a command, and others for local additions. That the library root lacks one is no attempt to get out. */
const SEARCHED = /^\/((usr\/)?s?bin|usr\/local)\//;

/** A "passage" is a folder on the way to an allowed one. What is "emulated" is under /dev or /proc. */
export type Layer = "writable" | "private" | "readable" | "library" | "passage" | "emulated";

export interface Place {
  /** As the program would name it: absolute, and with no links. */
  readonly path: string;
  readonly layer: Layer;
  readonly host: string;
  /** Of the name itself, if the host has it. */
  readonly stats: Stats | undefined;
}

export interface Lookup {
  /** Whether a link at the end of the path is followed; it is by default. */
  readonly follow?: boolean;
  /** Refuses a place that may not be changed. */
  readonly write?: boolean;
  /** Only says how a refusal is worded. */
  readonly meansToWrite?: boolean;
  /** Where a link under /dev or /proc leads. */
  readonly emulatedLink?: (path: string) => string | undefined;
}

/** On Windows, `C:\a` is `/C:/a`. */
function guestPath(host: string): string {
  return sep === "/" ? host : posix.join("/", ...host.split(sep));
}

function hostPath(guest: string): string {
  return sep === "/" ? guest : resolve(`${guest.slice(1)}/`);
}

function isWithin(path: string, root: string): boolean {
  return root === "/" || path === root || path.startsWith(`${root}/`);
}

function placeAt(path: string, layer: Layer, host: string): Place {
  return { path, layer, host, stats: (layer === "writable" ? lookWarilyAt : lookAt)(host) };
}

export function isWritable({ layer }: Place): boolean {
  return layer === "writable" || layer === "private";
}

export class Confines {
  /** The working directory at the start. */
  readonly directory: string;
  readonly scratch: Scratch;
  private readonly library: string | undefined;
  private readonly readable: string[];
  private readonly writable: string[];
  private readonly hides: Confinement["hides"];
  /** Every allowed path, both as the user wrote it and without links. */
  private readonly destinations: string[] = [];

  /**
   * @param refuse Hears of each attempt to get out.
   * @param folders Without it, the host is asked about every name of every path.
   */
  constructor(
    { directory = ".", libraryRoot, readable = [], writable = [], hides }: Confinement,
    private readonly refuse: (attempt: string) => void,
    scratchBytes = Infinity,
    readonly folders?: KnownFolders,
  ) {
    this.scratch = new Scratch(scratchBytes);
    this.directory = this.admit(directory, "work in");
    this.readable = [this.directory, ...readable.map((path) => this.admit(path, "allow"))];
    this.writable = writable.map((path) => this.admit(path, "allow writing to", true));
    this.hides = hides;
    this.library = libraryRoot === undefined ? undefined : this.admit(libraryRoot, "use the library root");
    if (this.library !== undefined) this.readable.push(this.library);
  }

  /** Lets the program read a file of the host's, and returns its place. */
  allow(host: string): Place {
    const path = this.admit(host, "read");
    this.readable.push(path);
    return placeAt(path, this.hostLayer(path) as Layer, hostPath(path));
  }

  /** Finds a path, of which only the last name may be missing. Throws an `Errno`. */
  find(
    path: string,
    from = this.directory,
    { follow = true, write = false, meansToWrite = write, emulatedLink }: Lookup = {},
  ): Place {
    if (path === "") fail("ENOENT");
    const whole = path.startsWith("/") ? path : `${from}/${path}`;
    const mustBeFolder = /\/\.?$/.test(path);
    const names = whole.split("/").reverse();
    const trail = [this.root()];
    for (let links = 0; names.length > 0; ) {
      const name = names.pop() as string;
      const parent = trail[trail.length - 1];
      if (name === "") continue;
      if (parent.layer !== "emulated" && !parent.stats?.isDirectory()) fail(parent.stats ? "ENOTDIR" : "ENOENT");
      if (name === ".." && trail.length > 1) trail.pop();
      if (name === "." || name === "..") continue;
      if (sep !== "/" && /[\\:]/.test(name) && trail.length > 1) fail("ENOENT");

      const place = this.folders?.find(parent, name) ?? this.child(parent, posix.join(parent.path, name), name);
      if (!place) return this.deny(posix.join(parent.path, name, ...names.reverse()), meansToWrite, parent);
      if (names.length > 0) this.folders?.add(parent, name, place);
      const target = follow || mustBeFolder || names.length > 0 ? this.linkAt(place, emulatedLink) : undefined;
      if (target === undefined) trail.push(place);
      else if (++links > MOST_LINKS) fail("ELOOP");
      else names.push(...target.split("/").reverse());
      if (target?.startsWith("/")) trail.length = 1;
    }
    const last = trail[trail.length - 1];
    const place = this.folders?.has(last) ? placeAt(last.path, last.layer, last.host) : last;
    if (mustBeFolder && place.stats && !place.stats.isDirectory()) fail("ENOTDIR");
    if (place.layer !== "private" && place.stats?.isFile() && this.hides?.(place.host, place.stats)) {
      this.deny(place.path, meansToWrite);
    }
    return write && !isWritable(place) ? this.deny(place.path, true) : place;
  }

  linkAt(place: Place, emulatedLink: Lookup["emulatedLink"]): string | undefined {
    if (place.layer === "emulated") return emulatedLink?.(place.path);
    return place.stats?.isSymbolicLink() ? readlinkSync(place.host).replaceAll(sep, "/") : undefined;
  }

  /** Whether the walk takes this folder on trust, so that a link must never take its place. */
  isAnchor({ host }: Place): boolean {
    const anchors = [this.library, this.scratch.existing && guestPath(this.scratch.existing)];
    return anchors.some((anchor) => anchor !== undefined && isWithin(anchor, guestPath(host)));
  }

  deny(path: string, write: boolean, parent?: Place): never {
    const isRoutine = ROUTINE.test(path) || (parent?.layer === "library" && SEARCHED.test(path));
    if (write || (!isRoutine && existsSync(hostPath(path)))) this.refuse(`${write ? "writing" : "reading"} ${path}`);
    fail(parent?.layer === "library" && !write ? "ENOENT" : "EACCES");
  }

  close(): void {
    this.scratch.remove();
  }

  private admit(host: string, purpose: string, mayBeNew = false): string {
    const real = askHost(`${purpose} ${host}`, () =>
      mayBeNew && !existsSync(host)
        ? join(realpathSync.native(dirname(host)), basename(host))
        : realpathSync.native(host),
    );
    this.destinations.push(guestPath(resolve(host)), guestPath(real));
    return guestPath(real);
  }

  private root(): Place {
    if (this.library !== undefined) return placeAt("/", "library", hostPath(this.library));
    return placeAt("/", this.hostLayer("/") ?? "passage", sep);
  }

  private child(parent: Place, path: string, name: string): Place | undefined {
    if (parent.layer === "emulated" || path === "/dev" || path === "/proc") {
      const isAllowed = this.destinations.some(
        (root) => isWithin(root, path) || (root.startsWith("/dev/") && isWithin(path, root)),
      );
      if (!isAllowed || !path.startsWith("/dev/")) return { path, layer: "emulated", host: "", stats: undefined };
    }
    const layer = this.hostLayer(path);
    if (isWithin(path, "/tmp") && layer !== "writable") return this.temporary(parent, path, name, layer);
    if (parent.layer === "library" && path !== this.directory && layer !== "writable") {
      const place = placeAt(path, "library", join(parent.host, name));
      if (place.stats && (place.stats.isDirectory() || !isWithin(this.directory, path))) return place;
    }
    // The host's folder of the same name as the library's has not been walked, and could be a link.
    const folder = hostPath(parent.path);
    if (layer && parent.layer === "library" && !(existsSync(folder) && realpathSync.native(folder) === folder))
      return undefined;
    return layer && placeAt(path, layer, hostPath(path));
  }

  /** What is allowed under the host's /tmp shows through the private one. */
  private temporary(parent: Place, path: string, name: string, layer: Layer | undefined): Place | undefined {
    const { scratch } = this;
    const onHost = layer && placeAt(path, layer, hostPath(path));
    if (path === "/tmp") {
      if (onHost?.stats?.isSymbolicLink() && scratch.existing === undefined)
        return placeAt(path, "private", scratch.folder);
      // A program that only passes through needs no folder of its own.
      const stats = onHost?.stats?.isDirectory() ? onHost.stats : lstatSync(scratch.folder);
      return {
        path,
        layer: "private",
        stats,
        get host() {
          return scratch.folder;
        },
      };
    }
    if (parent.layer !== "private") return onHost;
    const shows = parent.path === "/tmp" && onHost?.stats;
    if (shows && (scratch.existing === undefined || !existsSync(join(scratch.existing, name)))) return onHost;
    return placeAt(path, "private", join(parent.host, name));
  }

  private hostLayer(path: string): Layer | undefined {
    if (this.writable.some((root) => isWithin(path, root))) return "writable";
    if (this.readable.some((root) => isWithin(path, root))) return "readable";
    return this.destinations.some((destination) => isWithin(destination, path)) ? "passage" : undefined;
  }
}
