import type { Disk } from "../../core/disk.ts";

/** The totals of one drive. */
export interface Traffic {
  bytesRead: number;
  bytesWritten: number;
}

export function totalOf(drives: readonly Traffic[]): Traffic {
  const sum = (key: keyof Traffic): number => drives.reduce((total, drive) => total + drive[key], 0);
  return { bytesRead: sum("bytesRead"), bytesWritten: sum("bytesWritten") };
}

export function metered(disk: Disk, traffic: Traffic): Disk {
  return {
    get size() {
      return disk.size;
    },
    readOnly: disk.readOnly,
    read(offset, into) {
      traffic.bytesRead += into.length;
      return disk.read(offset, into);
    },
    write(offset, data) {
      traffic.bytesWritten += data.length;
      return disk.write(offset, data);
    },
    flush: () => disk.flush(),
  };
}
