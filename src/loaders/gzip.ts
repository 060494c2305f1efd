import { createRequire } from "node:module";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { hostCode } from "../core/host-error.ts";
import { startsWith } from "./file-view.ts";

/** Several times the largest kernel, and small enough that a file made to fill the host's memory is refused quickly. */
const MOST_UNPACKED = 256 * MiB;

function isGzip(bytes: Uint8Array): boolean {
  return startsWith(bytes, [0x1f, 0x8b, 0x08]);
}

/** Unpacks a gzip file, and returns any other as it is. */
export function unpacked(name: string, bytes: Uint8Array): Uint8Array {
  return isGzip(bytes) ? inflated(name, bytes) : bytes;
}

/** Unpacks what gzip or zlib has packed. */
export function inflated(name: string, bytes: Uint8Array): Uint8Array {
  // Loading zlib takes milliseconds, which a run without gzip should not pay.
  const { unzipSync }: typeof import("node:zlib") = createRequire(import.meta.url)("node:zlib");
  try {
    return unzipSync(bytes, { maxOutputLength: MOST_UNPACKED, chunkSize: MiB });
  } catch (error) {
    if (hostCode(error) === "ERR_BUFFER_TOO_LARGE") {
      throw new UserError(
        `${name} unpacks to more than ${MOST_UNPACKED / MiB} MiB.\nIf that is meant, gunzip it first.`,
      );
    }
    const fault = hostCode(error) === "Z_BUF_ERROR" ? "truncated" : "damaged";
    throw new UserError(`${name} is a ${fault} gzip file.\nBuild or copy it again.`);
  }
}
