/** Tells the snapshots that this user made, which may reopen their disks, from those of anyone else. */
import { createHmac, randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { unlessRefused } from "../core/host-error.ts";

const KEY_BYTES = 32;

/** Undefined if the user has no key, and cannot have one. */
export function signature(data: Uint8Array, mayCreateKey: boolean): string | undefined {
  return unlessRefused(() => {
    const path = join(process.env.XDG_STATE_HOME || join(homedir(), ".local/state"), "gxemul-ts/snapshot-key");
    if (mayCreateKey && !existsSync(path)) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, randomBytes(KEY_BYTES), { flag: "a", mode: 0o600 });
    }
    const key = readFileSync(path).subarray(0, KEY_BYTES);
    return key.length === KEY_BYTES ? createHmac("sha256", key).update(data).digest("hex") : undefined;
  });
}
