import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { USER_TARGETS, userProgram } from "../../../scripts/guests/user-mode.ts";
import { cliPath, runCli } from "../../support/cli.ts";
import { underGdb } from "../../support/gdb.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const cwd = scratchFolder();
const at = (name) => join(cwd, name);
vi.setConfig({ testTimeout: 200_000 });
vi.stubEnv("XDG_STATE_HOME", at("home"));
writeFileSync(at("crash"), "crash");

const SUM = Array.from({ length: 200_000 }, (_, i) => i % 101).reduce((a, b) => a + b);
const source = join(import.meta.dirname, "../programs/wayward.c");
const build = (architecture, link) => userProgram(architecture, `wayward${link}`, source, ["-w", "-g", "-O0", link]);
const run = (args, input = "") => runCli(["run", ...args], { cwd, input, timeout: 150_000 });
const instructions = () => JSON.parse(readFileSync(at("stats"), "utf8")).instructions;

describe.each(["mipsel", "mips64el", "armhf", "amd64"])("a Linux program on %s", (architecture) => {
  const { libraryRoot } = USER_TARGETS[architecture];
  const dynamic = () => ["-L", libraryRoot, build(architecture, "-pie")];

  test("runs back under gdb from its crash, past a child process, to the store that corrupted a variable", async () => {
    const { transcript, stdout } = await underGdb(
      ["run", "--input", at("crash"), ...dynamic()],
      [build(architecture, "-pie")],
      [
        ...[
          "break main",
          "continue",
          "break fill",
          "continue",
          "print count",
          "next",
          "next",
          "next",
          "print i",
          "backtrace",
        ],
        ...["info sharedlibrary", "delete", "set var data.table[0] = 5", "continue", "print data.table[0]"],
        ...["watch data.guard", "reverse-continue", "print i", "print data.guard", "delete", "reverse-finish"],
        ...["break check", "continue", "print sum", "delete", "continue", "continue"],
      ],
      150_000,
      [`set sysroot ${libraryRoot}`],
    );
    const printed = [...transcript.matchAll(/^\$\d+ = (.*)$/gm)].map(([, value]) => Number(value));
    expect(printed, transcript).toEqual([4, 1, 5, 4, 1234, SUM]);
    expect(transcript).toMatch(/#1 .* in main.*Yes.*libc\.so.*received signal SIGSEGV.*store \*\/.*call \*\//s);
    expect(transcript).toContain("terminated with signal SIGSEGV");
    expect(stdout).toMatch(new RegExp(`^chance (\\d+) at \\d+\nsum ${SUM}\nread crash, chance \\1\n$`));
  });

  test("replays exactly, and touches no file", async () => {
    const recorded = await run(
      ["--record", "tape", "--stats", "stats", "--allow-write", ".", ...dynamic(), "log"],
      "x",
    );
    const count = instructions();
    expect([recorded.status, readFileSync(at("log"), "utf8")]).toEqual([7, "before after"]);
    rmSync(at("log"));
    const replayed = await run(["--replay", "tape", "--stats", "stats", "--engine", "interpreter"], "y");
    expect(replayed).toMatchObject({ status: 7, stdout: recorded.stdout, stderr: "" });
    expect([instructions(), existsSync(at("log"))]).toEqual([count, false]);
  });

  test("goes on from a snapshot at a random instruction as if unbroken", async () => {
    const args = ["-D", "--allow-write", ".", build(architecture, "-static"), "kept"];
    const unbroken = await run(["--stats", "stats", ...args]);
    const [count, stop] = [instructions(), Math.floor(Math.random() * instructions())];
    rmSync(at("kept"));
    const first = await run(["--max-instructions", `${stop}`, "--save-state", "middle", ...args]);
    const second = await run(["--load-state", "middle", "--stats", "stats"]);
    expect([first.status, second.status, first.stdout + second.stdout], `at ${stop}`).toEqual([
      124,
      7,
      unbroken.stdout,
    ]);
    expect([instructions(), readFileSync(at("kept"), "utf8")], `at ${stop}`).toEqual([count, "before after"]);
    rmSync(at("kept"));
  });
});

test("each step back through a pipe between two processes finds the registers that were there", async () => {
  const stops = Array.from({ length: 12 }, () => ["s 1", "reg"]).flat();
  const forward = ["b write", ...Array.from({ length: 3 }, () => ["c", ...stops]).flat(), "b delete 0", "c"];
  const { stdout } = await run(
    ["-K", "-p", "from_child", build("armhf", "-static")],
    ["b delete 0", ...forward, "b from_child", "rc", "# again", "b delete 0", ...forward].join("\n"),
  );
  const [first, second] = stdout.split("# again").map((part) => part.match(/^cpu0:.*/gm));
  expect(first.length).toBeGreaterThan(100);
  expect(second).toEqual(first);
});

test("a snapshot is refused if its open file has changed, or is someone else's to open", async () => {
  const args = ["-V", "--allow-write", ".", build("mipsel", "-static"), "open"];
  expect((await run(args, "b fill\nc\nsave paused\n")).stdout).toContain("Saved paused.");
  const env = { ...process.env, XDG_STATE_HOME: at("another home") };
  const foreign = await runCli(["run", "--load-state", "paused"], { cwd, env });
  expect(foreign).toMatchObject({ status: 125, stderr: expect.stringContaining("saved by someone else") });
  expect(await run(["--load-state", "paused"])).toMatchObject({ status: 7, stdout: expect.stringMatching(/^sum/) });
  const again = await run(["--load-state", "paused"]);
  expect(again).toMatchObject({ status: 125, stderr: expect.stringMatching(/open has changed since/) });
});

test("Ctrl-C at a terminal enters the debugger, and the program then has its input back", async () => {
  const env = { ...process.env, SHELL: "/bin/sh", NODE: process.execPath, CLI: cliPath() };
  const command = `exec "$NODE" "$CLI" run --timeout 60 ${build("amd64", "-static")}`;
  const child = spawn(need("script", "bsdutils"), ["-qefc", command, "/dev/null"], { cwd, env, timeout: 100_000 });
  const dialogue = [
    ["sum ", "\x03"],
    ["GXemul> ", "print *(data+16)&255\r"],
    ["(104)", "continue\r"],
    ["continue", "typed\r"],
    ["read typed", ""],
  ];
  let output = "";
  child.stdout.on("data", (chunk) => {
    output += chunk;
    while (dialogue.length > 0 && output.includes(dialogue[0][0])) child.stdin.write(dialogue.shift()[1]);
  });
  const [status] = await once(child, "close");
  expect([status, dialogue], output).toEqual([7, []]);
});
