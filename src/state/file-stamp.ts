/** Recognises a file that has not changed: at once if it has not been touched, and else by its contents. */
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { MiB } from "../core/bits.ts";
import { askHost } from "../core/host-error.ts";

export interface FileStamp {
  readonly size: number;
  /** Its inode, and the times of its last changes. */
  readonly touched: string;
  readonly digest: string;
}

function statusOf(path: string): Omit<FileStamp, "digest"> {
  const status = statSync(path, { bigint: true });
  // Writing to a block device does not touch its file.
  const touched = status.isFile() ? `${status.ino} ${status.mtimeNs} ${status.ctimeNs}` : "";
  return { size: Number(status.size), touched };
}

/** Stretches of zeros are left out, since most images are sparse. */
function digestOf(path: string): string {
  const hash = createHash("sha256");
  const chunk = Buffer.alloc(MiB);
  const zeros = Buffer.alloc(MiB);
  const file = openSync(path, "r");
  try {
    for (let offset = 0; readSync(file, chunk.fill(0), 0, MiB, offset) > 0; offset += MiB) {
      if (!chunk.equals(zeros)) hash.update(`${offset}:`).update(chunk);
    }
  } finally {
    closeSync(file);
  }
  return hash.digest("hex");
}

export function stampFile(path: string): FileStamp {
  return askHost(`read ${path}`, () => ({ ...statusOf(path), digest: digestOf(path) }));
}

/** How a file differs from its stamp, if it does. */
export function changeSince(stamp: FileStamp, path: string): string | undefined {
  return askHost(`read ${path}`, () => {
    const { size, touched } = statusOf(path);
    if (size !== stamp.size) return `it had ${stamp.size} bytes, and now has ${size}`;
    if ((touched !== "" && touched === stamp.touched) || digestOf(path) === stamp.digest) return undefined;
    return "its contents differ";
  });
}
