/** The package as users get it. Installing it needs the npm registry. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { bootArguments, READY } from "../../scripts/guests/boot.ts";
import { ROOT } from "../../scripts/guests/host.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { unpack } from "../../src/console/viewer/protocol.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const checkout = join(folder, "checkout");
const npm = (cwd, ...args) => runTool("npm", [...args, "--no-audit", "--no-fund"], { cwd, stdio: "pipe" });

beforeAll(() => {
  runTool(need("git", "git"), ["clone", "--quiet", ROOT, checkout]);
});

const SOURCES = {
  tarball() {
    npm(checkout, "ci");
    npm(checkout, "pack", "--ignore-scripts", "--pack-destination", folder);
    return join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".tgz")),
    );
  },
  "git URL": () => `git+file://${checkout}`,
};

describe.each(Object.keys(SOURCES))("installed from a %s", (source) => {
  const cwd = join(folder, source.replace(" ", "-"));
  const installed = join(cwd, "node_modules/gxemul-ts");
  const command = join(cwd, "node_modules/.bin/gxemul-ts");

  beforeAll(() => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
    npm(cwd, "install", SOURCES[source]());
  });

  test.each(["mips", "arm", "x86"])("the command boots the demo for %s", (port) => {
    expect(runTool(command, ["demo", port, "--timeout", "60", "--expect", "demo> "], { cwd })).toMatch(/demo> $/);
  });

  test("the command boots Linux, serves the viewer and writes a PNG", async () => {
    const options = ["--temporary-disks", "--timeout", "300", "--view", "--screenshot", "screen.png"];
    const child = spawn(command, [...options, ...bootArguments(linuxGuest("mipsel"), [])], { cwd });
    onTestFinished(() => child.kill("SIGKILL"));
    const [address] = /http:\S+/.exec(await once(child.stderr, "data"));
    for (const file of ["", "viewer.js", "viewer.css"]) expect((await fetch(address + file)).status, file).toBe(200);
    let seen = "";
    new WebSocket(`${address}socket`).on("message", (data, binary) => {
      if (binary) seen += Buffer.from(unpack(new Uint8Array(data).buffer).body);
    });
    child.stdout.resume();
    await vi.waitFor(() => expect(seen).toContain(READY), 300_000);
    child.kill("SIGTERM");
    expect(await once(child, "close")).toEqual([143, null]);
    const { format, width } = await sharp(join(cwd, "screen.png")).metadata();
    expect([format, width >= 640]).toEqual(["png", true]);
  });

  test("the library imports, with types that have the members they always had", () => {
    copyFileSync(new URL("programs/library-user.ts", import.meta.url), join(cwd, "use.ts"));
    const types = ["--typeRoots", join(ROOT, "node_modules/@types"), "--types", "node"];
    runTool(join(ROOT, "node_modules/.bin/tsc"), ["--strict", "--module", "nodenext", ...types, "use.ts"], { cwd });
    expect(runTool(process.execPath, ["use.js", join(installed, "dist/demo-mips.elf")], { cwd })).toBe("1000\n");
  });

  test("the package holds the build and the manual, and needs two other packages", () => {
    const names = readdirSync(installed).filter((name) => name !== "node_modules");
    expect(names.sort()).toEqual(["LICENSE", "README.md", "configs", "demo", "dist", "docs", "package.json"]);
    const { dependencies } = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
    expect(Object.keys(dependencies)).toEqual(["sharp", "ws"]);
  });

  test.each([
    ["-E mal", "malta maltabe"],
    ["--net n", "none nat"],
    ["--ini", "--initrd"],
    ["test --jun", "--junit"],
    ["disk o", "overlay"],
    ["de", "demo"],
  ])("the shell completes %s", (typed, choices) => {
    const line = `COMP_WORDS=(gxemul-ts ${typed}) COMP_CWORD=${typed.split(" ").length}`;
    const script = `. ${installed}/dist/completion.bash; ${line}; _gxemul_ts; echo \${COMPREPLY[*]}`;
    expect(runTool("bash", ["-c", script], { cwd })).toBe(`${choices}\n`);
  });

  test("the man page is well formed, and covers every command", () => {
    const groff = `${need("groff", "groff-base")} -man -ww -Tascii -P-cbou dist/gxemul-ts.1 2>&1`;
    const page = runTool("sh", ["-c", groff], { cwd: installed });
    for (const text of ["--initrd FILE", "--allow-write", "--junit", "disk merge"]) expect(page).toContain(text);
    expect(page).not.toContain("warning:");
  });
});
