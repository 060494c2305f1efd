/** Opens what the `-d` arguments of one machine name. */
import { accessSync, constants, existsSync, statSync, writeFileSync } from "node:fs";
import { alignUp, KiB } from "../core/bits.ts";
import type { DiskArgument } from "../core/disk.ts";
import { type Drive, SECTOR_SIZE } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import type { FileGuard } from "../files/guard.ts";
import { refuseForeignFormat } from "./foreign-formats.ts";
import { HostDisk } from "./host-disk.ts";
import { ImageFile, type Layer } from "./image-file.ts";
import { mapPath, Overlay } from "./overlay.ts";

const CD_SECTOR_SIZE = 2048;
export const FLOPPY_SIZES = [160, 180, 320, 360, 720, 1200, 1440, 2880].map((size) => size * KiB);

export interface OpenDrive extends Drive {
  readonly disk: HostDisk;
  /** Of the base image. */
  readonly path: string;
  /** The overlays that the user named, the lowest first. */
  readonly overlayPaths: readonly string[];
  /** Under the modifier R: what the guest has written. */
  readonly temporary?: Overlay;
}

/** Each of the host's files that a drive is made of. */
export function filesOf({ path, overlayPaths, laterFiles = [] }: OpenDrive): string[] {
  return [
    path,
    ...overlayPaths.flatMap((overlay) => [overlay, mapPath(overlay)]),
    ...laterFiles.map((_, index) => `${path}.${index + 1}`),
  ];
}

export interface DriveOptions {
  readonly log: Log;
  /** Hears of each file. */
  readonly guard?: FileGuard;
  /** Where the machine puts a disk that names no controller. */
  readonly controller?: "ide" | "scsi";
  /** Whether the machine has a floppy drive. */
  readonly floppies?: boolean;
  /** As if every disk had the modifier R. */
  readonly temporary?: boolean;
}

/** A drive whose medium and place are settled, and whose files are not open yet. */
interface Plan extends DiskArgument {
  readonly medium: Drive["medium"];
  readonly bus: string;
  id?: number;
  readonly overlays: DiskArgument[];
}

export function isCdName(path: string): boolean {
  return /\.(iso|cdr)$/i.test(path);
}

function mediumOf({ medium, controller, path }: DiskArgument, { floppies }: DriveOptions): Drive["medium"] {
  if (medium === "floppy" && !floppies) {
    throw new UserError(
      `this machine has no floppy drive for ${path}.\nLeave the modifier f out to attach it as a disk.`,
    );
  }
  if (medium) return medium;
  if (isCdName(path)) return "cdrom";
  const { size } = askHost(`open ${path}`, () => statSync(path));
  return floppies && !controller && FLOPPY_SIZES.includes(size) ? "floppy" : "disk";
}

function planDrives(disks: readonly DiskArgument[], options: DriveOptions): Plan[] {
  const busOf = (medium: DiskArgument["medium"], { controller }: DiskArgument): string =>
    medium === "floppy" ? medium : (controller ?? (medium === "tape" ? "scsi" : (options.controller ?? "ide")));
  const plans = disks
    .filter(({ overlay }) => !overlay)
    .map((disk): Plan => {
      const medium = mediumOf(disk, options);
      return { ...disk, medium, bus: busOf(medium, disk), overlays: [] };
    });
  const find = (bus: string, id: number | undefined) => plans.find((plan) => plan.bus === bus && plan.id === id);

  for (const plan of plans) {
    for (let id = 0; plan.id === undefined; id++) if (!find(plan.bus, id)) plan.id = id;
    const first = find(plan.bus, plan.id) ?? plan;
    if (first !== plan)
      throw new UserError(`${first.path} and ${plan.path} both have id ${plan.id}.\nChange one of them.`);
  }
  for (const overlay of disks.filter(({ overlay }) => overlay)) {
    const named = overlay.medium !== undefined || overlay.controller !== undefined;
    const base =
      find(busOf(overlay.medium, overlay), overlay.id) ?? plans.find(({ id }) => !named && id === overlay.id);
    if (!base || base.medium === "tape") {
      throw new UserError(
        `there is no disk with id ${overlay.id} for ${overlay.path} to lie on.\nAdd -d ${overlay.id}:IMAGE.`,
      );
    }
    base.overlays.push(overlay);
  }
  return plans;
}

/** As in GXemul, an image that the host will not let us write to is attached read-only. */
function mayWrite(path: string, log: Log): boolean {
  try {
    if (existsSync(path)) accessSync(path, constants.W_OK);
    return true;
  } catch {
    log.info(
      `${path} is not writable, so the guest cannot write to it.\nWith -d R:${path} it can, until the run ends.`,
    );
    return false;
  }
}

/** Opens an image and its overlays. Each file is added to `opened` at once, to be closed whatever happens next. */
function openStack(plan: Plan, options: DriveOptions, opened: { close(): void }[]) {
  const { log } = options;
  const { medium, overlays, offset } = plan;
  const stack = [plan, ...overlays];
  const keep = <T extends { close(): void }>(file: T): T => {
    opened.push(file);
    return file;
  };
  const locked = medium === "cdrom" || stack.some(({ readOnly }) => readOnly);
  const isTemporary =
    medium !== "cdrom" && (stack.some(({ temporary }) => temporary) || (options.temporary && !locked));
  const last = stack[stack.length - 1];
  const writable = !locked && !isTemporary && mayWrite(last.path, log);

  for (const { path, overlay } of stack) {
    options.guard?.reads(path, overlay ? "an overlay" : "a disk image");
    options.guard?.reads(mapPath(path), overlay ? "an overlay's map" : "where a disk's map would be");
  }
  const base = keep(ImageFile.open(plan.path, writable && last === plan, log));
  // A tape's files are whatever was put on it.
  if (plan.format === undefined && medium !== "tape") refuseForeignFormat(base, `-d Fraw:${plan.path}`);
  if (existsSync(mapPath(plan.path))) {
    log.warn(
      `${plan.path} has a .map file, so it may be an overlay.\nIf so, put it on its image: -d 0:IMAGE -d V0:${plan.path}`,
    );
  }
  if (base.length === 0 && medium !== "tape") {
    throw new UserError(`${plan.path} is empty.\nMake an image with: gxemul-ts disk create FILE SIZE`);
  }
  let size = alignUp(base.length, medium === "cdrom" ? CD_SECTOR_SIZE : SECTOR_SIZE);
  let top: Layer = base;
  for (const argument of overlays) {
    const overlay: Overlay = keep(Overlay.open(argument.path, top, size, writable && argument === last, log));
    size = Math.max(size, overlay.end);
    top = overlay;
  }
  const temporary = isTemporary ? keep(Overlay.temporary(top, size)) : undefined;
  const shape = { size, offset, readOnly: !writable && !temporary, grows: medium === "tape" && writable };
  return { disk: new HostDisk(temporary ?? top, shape, log), temporary };
}

function openDrive(plan: Plan, options: DriveOptions, opened: { close(): void }[]): OpenDrive {
  const { path, medium, controller, id = 0, boot = false, geometry, overlays } = plan;
  const first = openStack(plan, options, opened);
  const drive = {
    ...first,
    path,
    medium,
    controller,
    id,
    boot,
    geometry,
    overlayPaths: overlays.map(({ path }) => path),
  };
  if (medium !== "tape") return drive;
  const laterFiles: HostDisk[] = [];
  for (let number = 1; existsSync(`${path}.${number}`); number++) {
    laterFiles.push(openStack({ ...plan, path: `${path}.${number}` }, options, opened).disk);
  }
  let refused = false;
  const addFile = (): HostDisk | undefined => {
    const name = `${path}.${laterFiles.length + 1}`;
    try {
      askHost(`create ${name}`, () => writeFileSync(name, "", { flag: "wx" }));
      laterFiles.push(openStack({ ...plan, path: name }, options, opened).disk);
      return laterFiles.at(-1);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (!refused) options.log.warn(`${error.message}\nThe guest finds the end of the tape.`);
      refused = true;
      return undefined;
    }
  };
  return { ...drive, laterFiles, addFile: first.disk.readOnly || first.temporary ? undefined : addFile };
}

/** `close` flushes the drives first. */
export function openDrives(
  args: readonly DiskArgument[],
  options: DriveOptions,
): { drives: OpenDrive[]; close(): void } {
  const opened: { close(): void }[] = [];
  const drives: OpenDrive[] = [];
  const close = (): void => {
    for (const { disk, laterFiles = [] } of drives) for (const file of [disk, ...laterFiles]) file.flush();
    for (const file of opened.splice(0)) file.close();
  };
  try {
    for (const plan of planDrives(args, options)) drives.push(openDrive(plan, options, opened));
  } catch (error) {
    close();
    throw error;
  }
  return { drives, close };
}
