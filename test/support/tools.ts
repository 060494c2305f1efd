import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { findTool } from "../../scripts/guests/host.ts";

/** The path of a program or a file that a test cannot do without. Fails, naming its Debian package, if it is missing. */
export function need(name, debianPackage) {
  return findTool([name, debianPackage]);
}

/** Runs a tool to its end, and returns what it printed. */
export function runTool(path, args, options = {}) {
  return execFileSync(path, args, { encoding: "utf8", timeout: 300_000, maxBuffer: 1 << 28, ...options });
}

/** A folder that is removed after the tests of this file. Call it at the top level. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "gxemul-ts-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
