import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterAll } from "vitest";

/** The path of a program or a file that a test cannot do without. Fails, naming its Debian package, if it is missing. */
export function need(name, debianPackage) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/sbin", "/usr/sbin"];
  const found = (name.startsWith("/") ? [name] : folders.map((folder) => join(folder, name))).find(existsSync);
  if (!found) throw new Error(`${name} is missing. Install it with: apt-get install ${debianPackage}`);
  return found;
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
