export const SECTOR_SIZE = 512;

/** A disk as its controller sees it. Each operation is over when it returns, and returns false on an I/O error. */
export interface Disk {
  /** In bytes: a whole number of sectors. */
  readonly size: number;
  readonly readOnly: boolean;
  read(offset: number, into: Uint8Array): boolean;
  write(offset: number, data: Uint8Array): boolean;
  /** Returns once everything written is on the host's disk. */
  flush(): boolean;
}

/** A disk, and what the user said about where and how to attach it. */
export interface Drive {
  readonly disk: Disk;
  readonly medium: "disk" | "cdrom" | "floppy" | "tape";
  /** Absent when the machine may choose. */
  readonly controller?: "ide" | "scsi";
  /** Its position on the controller. */
  readonly id: number;
  readonly boot: boolean;
  readonly geometry?: { readonly heads: number; readonly sectors: number };
  /** For a tape, its files after the first. */
  readonly laterFiles?: readonly Disk[];
  /** For a tape that can grow: makes one more of those, empty. Returns undefined if the host refuses. */
  addFile?(): Disk | undefined;
}

/** What the user said of one of the host's files. */
export interface DiskArgument extends Partial<Pick<Drive, "medium" | "controller" | "id" | "boot" | "geometry">> {
  readonly path: string;
  readonly readOnly?: boolean;
  /** Writes go to an overlay that is thrown away. */
  readonly temporary?: boolean;
  /** The file is an overlay for the disk with the same id. */
  readonly overlay?: boolean;
  /** Where on the medium the image begins, as for the second session of a CD. */
  readonly offset?: number;
  /** The user has said what the file is, whatever it begins like. */
  readonly format?: "raw";
}
