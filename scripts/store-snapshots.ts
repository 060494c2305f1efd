/** Writes a snapshot for each machine of which the tests keep none. One that they keep is never made again. */
import { execFileSync } from "node:child_process";

const args = ["vitest", "run", "test/state/stored.test.ts"];
execFileSync("npx", args, { stdio: "inherit", env: { ...process.env, STORE_SNAPSHOTS: "1" } });
