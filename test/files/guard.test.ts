import {
  linkSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { createImage, createOverlay } from "../../src/disks/create.ts";
import { FileGuard } from "../../src/files/guard.ts";
import { createMachine } from "../../src/index.ts";
import { runCli, startCli } from "../support/cli.ts";
import { writeGuests } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

const root = scratchFolder();
let cwd = "";
const at = (name) => join(cwd, name);
const contents = () =>
  readdirSync(cwd, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => [name, readFileSync(at(name), "base64")]);

beforeEach(() => {
  cwd = mkdtempSync(join(root, "case-"));
  writeGuests(cwd);
  createImage(at("disk"), 4096);
  createOverlay(at("overlay"));
  for (const name of ["initrd", "old"]) writeFileSync(at(name), name);
  symlinkSync("disk", at("link"));
  linkSync(at("initrd"), at("second name"));
});

const OUTPUTS = {
  saveState: (path) => ({ saveState: path }),
  record: (path) => ({ record: path }),
  stats: (path) => ({ stats: path }),
  capture: (path) => ({ capture: path }),
  screenshot: (path) => ({ screenshot: path }),
  serial: (path) => ({ serial: [`0=file:${path}`] }),
  statistics: (path) => ({ statistics: `ov:${path}` }),
};

const open = (spec) =>
  createMachine({
    machine: "testmips",
    memory: 1,
    cache: 1,
    files: [`0x80020000:${at("initrd")}`, at("hello")],
    disks: [`0:${at("disk")}`, `V0:${at("overlay")}`],
    ...spec,
  });

test.each(Object.keys(OUTPUTS))(
  "%s replaces no input, under any name, and the refusal changes no file",
  async (key) => {
    const before = contents();
    for (const name of ["hello", "second name", "link", "overlay", "overlay.map", "disk.map"]) {
      const spec = { stats: at("old"), ...OUTPUTS[key](at(name)) };
      await expect(open(spec), name).rejects.toThrow(/would be lost/);
      expect(contents(), name).toEqual(before);
    }
  },
);

test("two outputs cannot be one file, even one that is yet to be", async () => {
  symlinkSync("new", at("dangling"));
  await expect(open({ stats: at("new"), saveState: at("dangling") })).rejects.toThrow(/is the statistics/);
});

test("an image that another run holds is no place for an output", async () => {
  const { child, waitFor, finished } = startCli(["-Etestmips", "-dR:disk", "spin"], { cwd });
  await waitFor("spinning");
  const refusal = await open({ disks: [], stats: at("link") }).catch(String);
  child.kill();
  await finished;
  expect(refusal).toContain(`in use by process ${child.pid}`);
});

test("a snapshot may replace the one that it resumed from, and nothing else may", async () => {
  await (await open({ disks: [], saveState: at("state") })).close();
  await expect(createMachine({ loadState: at("state"), record: at("state") })).rejects.toThrow(/is the snapshot/);
  const resumed = await createMachine({ loadState: at("state"), saveState: at("state") });
  await resumed.run({ instructions: 3 });
  await resumed.close();
  expect((await createMachine({ loadState: at("state") })).instructions).toBe(3);
});

const READER = `.data\nname: .asciiz "old"\n.text\nmain: la $a0, name; li $a1, 0; li $v0, 13; syscall; li $v0, 10; syscall`;

test.each([
  "@conf --stats conf",
  "-Etestmips hello --stats initrd",
  "-Etestmips hello --tftp . --capture old",
  "run --stats reader.s reader.s",
  "run --record initrd reader.s",
  "run --input disk --save-state link reader.s",
  "run --stats old reader.s",
])("%s is refused, and its input kept", async (line) => {
  writeFileSync(at("conf"), 'machine(type(testmips) load("hello"))');
  writeFileSync(at("reader.s"), READER);
  const before = contents();
  const { status, stderr } = await runCli(line.split(" "), { cwd, stdio: [openSync(at("initrd")), "pipe", "pipe"] });
  expect([status, stderr, contents()]).toEqual([125, expect.stringContaining("would be lost"), before]);
});

test("statistics follow what the guest printed, where both go to one file", async () => {
  await runCli(["-Etestmips", "hello", "--stats", "log"], { cwd, stdio: ["pipe", openSync(at("log"), "w"), "pipe"] });
  expect(readFileSync(at("log"), "utf8")).toMatch(/^hello\n\{\n {2}"version": 1/);
});

test("a link that a guest makes later leads no output astray", () => {
  for (const name of ["shared", "private"]) mkdirSync(at(name));
  writeFileSync(at("private/file"), "kept");
  const output = new FileGuard().claim(at("shared/file"), "the output");
  for (const name of ["file", "next"]) symlinkSync(at("private/file"), at(`shared/${name}`));
  expect(() => output.write("lost")).toThrow(/cannot write/);
  expect(() => output.sibling("next").write("lost")).toThrow(/cannot write/);
  renameSync(at("shared"), at("moved"));
  symlinkSync("private", at("shared"));
  expect(() => output.write("lost")).toThrow(/replaced by a link/);
  expect(() => output.draft()).toThrow(/replaced by a link/);
  expect([readdirSync(at("private")), readFileSync(at("private/file"), "utf8")]).toEqual([["file"], "kept"]);
});

test("the drafts of dead runs are cleared away, and no others", async () => {
  const { child, finished } = startCli(["--version"]);
  await finished;
  const kept = [`state.${process.ppid}-0.partial`, `state.${child.pid}-1.partial`, "state.partial"];
  for (const name of [...kept, `state.${child.pid}-0.partial`, `state.${process.pid}-0.partial`]) {
    writeFileSync(at(name), "draft");
  }
  await (await open({ disks: [`r:${at(kept[1])}`], saveState: at("state") })).close();
  expect(readdirSync(cwd).filter((name) => name.startsWith("state"))).toEqual(["state", ...kept].sort());
});

test.each(["run print.s", "run --record tape print.s", "test -v print.s", "disk info disk", "--help"])(
  "%s says that its output was lost on a full disk",
  async (line) => {
    writeFileSync(at("print.s"), "main: li $a0, 7; li $v0, 1; syscall; jr $ra");
    const result = await runCli(line.split(" "), { cwd, stdio: ["pipe", openSync("/dev/full", "w"), "pipe"] });
    expect(result).toMatchObject({
      status: 125,
      stderr: "gxemul-ts: cannot write the output: no space left on device.\n",
    });
  },
);
