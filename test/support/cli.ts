import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));
/** Inside the package, so that a build finds its dependencies. */
const cache = join(root, "node_modules/.cache/gxemul-ts");
const HOUR = 3_600_000;

function fingerprint() {
  const hash = createHash("sha1").update(root);
  for (const folder of ["src", "scripts"]) {
    for (const name of readdirSync(join(root, folder), { recursive: true }).sort()) {
      hash.update(`${name} ${statSync(join(root, folder, name)).mtimeMs}\n`);
    }
  }
  return hash.digest("hex");
}

function removeOldBuilds() {
  for (const name of readdirSync(cache)) {
    const age = Date.now() - statSync(join(cache, name), { throwIfNoEntry: false })?.mtimeMs;
    if (age > 3 * HOUR) rmSync(join(cache, name), { recursive: true, force: true });
  }
}

let built = "";

/**
 * The folder of a build of the present sources. Test files that run at the same time may each make one,
 * but it is renamed into place whole, so none sees half of another's.
 */
export function buildFolder() {
  built ||= join(cache, fingerprint(), "dist");
  if (existsSync(built)) return built;
  mkdirSync(cache, { recursive: true });
  removeOldBuilds();
  const draft = mkdtempSync(join(cache, "draft-"));
  try {
    const build = ["--import", "tsx", "scripts/build.ts", "--quick", "--out", join(draft, "dist")];
    execFileSync(process.execPath, build, { cwd: root });
    writeFileSync(join(draft, "package.json"), '{ "type": "module" }');
    renameSync(draft, join(built, ".."));
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    if (!existsSync(built)) throw error;
  }
  return built;
}

/** The file that the package's `bin` names. */
export function cliPath() {
  return join(buildFolder(), "cli.js");
}

/**
 * Starts the real command, and kills it after `timeout` milliseconds. `waitFor` resolves once a text or a pattern
 * has appeared on "stdout" or "stderr". `finished` resolves to `{ status, signal, stdout, stderr, bytes }`.
 */
export function startCli(args, { timeout = 50_000, ...options } = {}) {
  const child = spawn(process.execPath, [cliPath(), ...args], { timeout, killSignal: "SIGKILL", ...options });
  const chunks = { stdout: [], stderr: [] };
  const text = (stream) => Buffer.concat(chunks[stream]).toString();
  for (const stream of ["stdout", "stderr"]) child[stream]?.on("data", (chunk) => chunks[stream].push(chunk));
  // A guest may end before it has read all of its input.
  child.stdin?.on("error", () => {});
  const finished = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status, signal) =>
      resolve({ status, signal, stdout: text("stdout"), stderr: text("stderr"), bytes: Buffer.concat(chunks.stdout) }),
    );
  });
  const waitFor = (wanted, stream = "stdout") =>
    new Promise((resolve, reject) => {
      const look = () => {
        const found = typeof wanted === "string" ? text(stream).includes(wanted) : wanted.exec(text(stream));
        if (!found) return;
        child[stream].off("data", look);
        resolve(found);
      };
      child[stream].on("data", look);
      look();
      finished.then(({ stdout, stderr }) => reject(new Error(`It ended without ${wanted}:\n${stdout}\n${stderr}`)));
    });
  return { child, waitFor, finished };
}

/** Runs the real command to its end, with `input` as its standard input. */
export function runCli(args, { input = "", ...options } = {}) {
  const { child, finished } = startCli(args, options);
  child.stdin?.end(input);
  return finished;
}
