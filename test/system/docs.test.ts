/**
 * Runs the commands and programs that the docs show. Most name a user's own files, so those get small stand-ins, and
 * pass if the machine starts. The examples that talk to Linux get the real thing.
 */
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { copy } from "../../scripts/guests/host.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { findMachine } from "../../src/session/open/machine-names.ts";
import { buildFolder, cliPath } from "../support/cli.ts";
import { codeBlocks, PAGES } from "../support/docs.ts";
import { assemble } from "../support/mips-cpu.ts";
import { elf, ORIGIN, words } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

/** The commands that are not run here, by the reason. */
const LEFT_OUT = {
  "it is a synopsis": /\[|\.\.\./,
  "it needs a course's own files; test/grader runs the guide's example": /^gxemul-ts test /,
  "it would reach the host's network": /--net nat/,
  "it needs a user's own shared libraries or runtime": / -L | -exception_file /,
};

const folder = scratchFolder();

function commandsOf(page) {
  const lines = codeBlocks(page, "", "sh", "console").flatMap((code) => code.replace(/\\\n\s*/g, "").split("\n"));
  const commands = lines.map((line) => line.replace(/^\$ /, "").replace(/ {2,}.*/, ""));
  return commands.filter(
    (line) => line.startsWith("gxemul-ts ") && !Object.values(LEFT_OUT).some((pattern) => pattern.test(line)),
  );
}

const mipsProgram = (source, address = ORIGIN) => elf(words(assemble(source, address)), { address });
const armSpin = (address) => elf(words([0xeaff_fffe]), { machine: 40, address });

/** It has a PC's boot sector and a DECstation's boot block, each of which spins. */
function bootableDisk() {
  const disk = Buffer.alloc(1440 * 1024);
  words([0xfeeb, 0, 0x0002_757a, 0, 0x8070_0000, 0x8070_0000, 1, 1]).copy(disk);
  disk.writeUInt16LE(0xaa55, 510);
  words(assemble("spin: b spin; nop", 0)).copy(disk, 512);
  return disk;
}

function kernelFor(line) {
  const [, name = "testmips"] = / -[Ee] ?(\S+)/.exec(line) ?? [];
  const machine = findMachine(name, undefined);
  if (machine.family === "x86") return readFileSync(join(buildFolder(), "demo-x86.elf"));
  if (machine.family === "arm") return armSpin(machine.name === "virt" ? 0x4001_0000 : 0x1_0000);
  return mipsProgram("spin: b spin; nop", 0x8010_0000);
}

function standIn(name, line) {
  if (/\.(img|iso)$|^tape$/.test(name)) return bootableDisk();
  if (/\.s$|^mips\.txt$/.test(name)) return "main: li $v0, 10\nsyscall\n";
  if (/initrd|\.txt$/.test(name)) return "contents\n";
  if (/^(\.\/\w+)$/.test(name) && / run /.test(line)) return mipsProgram("li v0,4001; li a0,0; .word 12", 0x40_0000);
  return /(kernel|vmlinux|Image|netbsd|mos|test)(\.\w+)?$/.test(name) ? kernelFor(line) : undefined;
}

/** Makes the files that a command names. `disk` makes its own, apart from the image that it starts from. */
function provideFiles(line, cwd) {
  const names = line.replace(/'.*?'/g, "").split(/\s+/).slice(1);
  for (const name of names.map((word) => word.replace(/^\w*:/, "")).filter((word) => !/^[-/]/.test(word))) {
    const contents = line.startsWith("gxemul-ts disk") ? undefined : standIn(name, line);
    const path = join(cwd, name);
    if (contents === undefined || (name.endsWith(".img") && existsSync(path))) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, contents);
  }
}

/** Resolves to its status and all that it printed. A run that waits for gdb is ended there. */
function shell(line, cwd) {
  const env = { ...process.env, BROWSER: "true", XDG_STATE_HOME: join(folder, "state") };
  const script = line.replace("gxemul-ts", `exec "${process.execPath}" "${cliPath()}"`);
  return new Promise((resolve) => {
    const child = execFile("sh", ["-c", script], { cwd, env, timeout: 300_000 }, (_, stdout, stderr) =>
      resolve({ status: child.exitCode, output: stdout + stderr }),
    );
    child.stderr.on("data", (text) => text.includes("waiting for gdb") && setTimeout(() => child.kill(), 200));
    child.stdin.end();
  });
}

function newFolder(name) {
  const cwd = join(folder, name.replace(/\W/g, "-"));
  mkdirSync(cwd);
  return cwd;
}

function provideLinux(cwd) {
  const { kernel, initrd, disk } = linuxGuest("mipsel");
  for (const [name, path] of Object.entries({ kernel, "initrd.gz": initrd, "disk.img": disk })) {
    copy(path, join(cwd, name));
  }
}

describe.each(PAGES.filter((page) => commandsOf(page).length > 0))("%s", (page) => {
  const cwd = newFolder(page);

  test.each(commandsOf(page))("%s", async (line) => {
    const talksToLinux = line.includes("--expect");
    if (talksToLinux) provideLinux(cwd);
    else provideFiles(line, cwd);
    const isBrief = talksToLinux || /^gxemul-ts (run|disk) /.test(line);
    // A fixed port may be taken on this host.
    const onFreePorts = line.replace(/(--gdb |--view=)\d+/, (_, option) => `${option}0`);
    const { status, output } = await shell(isBrief ? onFreePorts : `${onFreePorts} --max-instructions 200000`, cwd);
    expect(line.includes("--gdb") ? [143] : isBrief ? [0] : [0, 124], output).toContain(status);
  });
});

async function runProgram(code, cwd) {
  const index = JSON.stringify(join(buildFolder(), "index.js"));
  writeFileSync(join(cwd, "example.mjs"), code.replace('"gxemul-ts"', index));
  return shell(`"${process.execPath}" example.mjs`, cwd);
}

test("the library's example talks to Linux", async () => {
  const cwd = newFolder("library");
  provideLinux(cwd);
  const [code] = codeBlocks("docs/library.md", "ts");
  expect(await runProgram(code, cwd)).toMatchObject({ status: 0, output: expect.stringMatching(/^mips\r?$/m) });
});

test("the library's example with a screen writes a PNG", async () => {
  const cwd = newFolder("screen");
  writeFileSync(join(cwd, "dos.img"), bootableDisk());
  const [code] = codeBlocks("docs/viewer.md", "js");
  expect(await runProgram(code, cwd)).toMatchObject({ status: 0 });
  expect(readFileSync(join(cwd, "dir.png"), "latin1")).toMatch(/^.PNG/);
});

test("the example of a configuration file runs", async () => {
  const cwd = newFolder("configuration");
  writeFileSync(join(cwd, "lab.conf"), codeBlocks("docs/config-files.md", "")[0]);
  provideFiles("gxemul-ts kernel disk.img", cwd);
  expect(await shell("gxemul-ts @lab.conf --max-instructions 1000", cwd)).toMatchObject({ status: 124 });
});
