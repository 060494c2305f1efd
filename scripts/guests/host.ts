/** What building a guest needs of the host: Debian's tools, and a folder that keeps what is built. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { UserError } from "../../src/core/errors.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const SOURCES = join(ROOT, "guests");
const BUILT = resolve(process.env.GXEMUL_TS_GUESTS || join(ROOT, ".guests"));

/** A program of the host, and the Debian packages that make it work. */
export type Tool = readonly [command: string, debianPackages: string];

/** An absolute path stands for a file that the packages install. */
export function findTool([command, debianPackages]: Tool): string {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/sbin", "/usr/sbin"];
  const path = (command.startsWith("/") ? [command] : folders.map((folder) => join(folder, command))).find(existsSync);
  if (!path) throw new UserError(`${command} is missing. Install it with: apt-get install ${debianPackages}`);
  return path;
}

/** Runs a tool to its end, and returns what it printed. */
export function run(tool: Tool, args: readonly string[], options: { cwd?: string; input?: string } = {}): Buffer {
  const path = findTool(tool);
  try {
    return execFileSync(path, args, { stdio: "pipe", timeout: 900_000, maxBuffer: 1 << 28, ...options });
  } catch (error) {
    throw new UserError(`${(error as Error).message.trim()}\n${tool[0]} needs these Debian packages: ${tool[1]}`);
  }
}

/** The paths of everything below a folder, relative to it and in a fixed order. */
export function listTree(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
}

function fingerprint(inputs: readonly string[], settings: unknown): string {
  const hash = createHash("sha256").update(JSON.stringify(settings));
  for (const input of inputs) {
    for (const name of statSync(input).isDirectory() ? listTree(input) : [""]) {
      if (statSync(join(input, name)).isFile()) hash.update(name).update(readFileSync(join(input, name)));
    }
  }
  return hash.digest("hex");
}

/** The file in a built folder that says what it was built from. */
export const STAMP = "built-from";

/**
 * Returns the folder `name`, having called `build` to fill it unless it was built from the same files and settings.
 * It appears whole or not at all, so that neither an interruption nor a second build at the same time can spoil it.
 */
export function built(
  name: string,
  from: { readonly files: readonly string[]; readonly settings: unknown },
  build: (out: string, scratch: string) => void,
): string {
  const folder = join(BUILT, name);
  const wanted = fingerprint(from.files, from.settings);
  const upToDate = () => existsSync(join(folder, STAMP)) && readFileSync(join(folder, STAMP), "utf8") === wanted;
  if (upToDate()) return folder;
  if (existsSync(folder) && !existsSync(join(folder, STAMP))) {
    throw new UserError(`${folder} is in the way of a guest.\nMove it, or set GXEMUL_TS_GUESTS to another folder.`);
  }

  console.error(`building ${folder}`);
  mkdirSync(BUILT, { recursive: true });
  const scratch = mkdtempSync(`${folder}.partial-`);
  try {
    const out = join(scratch, "out");
    mkdirSync(out);
    build(out, scratch);
    writeFileSync(join(out, STAMP), wanted);
    if (!upToDate()) {
      rmSync(folder, { recursive: true, force: true });
      renameSync(out, folder);
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}

/** Copies a file or a tree, keeping its links and its holes. */
export function copy(from: string, to: string): void {
  run(["cp", "coreutils"], ["--archive", "--sparse=always", "--no-target-directory", from, to]);
}
