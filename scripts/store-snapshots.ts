/**
 * Writes the snapshots and the recordings that the tests keep, to prove that old files still open.
 * Run it for a new machine. After a release, a stored file that stops loading is a bug, and is not to be made again.
 */
import { execFileSync } from "node:child_process";

const args = [
  "vitest",
  "run",
  "test/features/debug/stored.test.ts",
  "test/features/debug/program.test.ts",
  "-t",
  "stored",
];
execFileSync("npx", args, { stdio: "inherit", env: { ...process.env, STORE_SNAPSHOTS: "1" } });
