import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { cliPath, runCli } from "../support/cli.ts";
import { writeGuests } from "../support/programs.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
writeGuests(cwd);
mkdirSync(join(cwd, "tests"));
for (const name of ["a", "b", "c"]) writeFileSync(join(cwd, `tests/${name}.s`), "main: li $v0, 10\nsyscall\n");
writeFileSync(join(cwd, "tests/c.out"), "something else\n");

const env = { ...process.env, SHELL: "/bin/sh", TERM: "xterm", NODE: process.execPath, CLI: cliPath() };
const read = (name) => readFileSync(join(cwd, name), "utf8");

/** All that a command line puts on a pseudo-terminal. */
function shown(line, more = {}) {
  const args = ["-qfc", `"$NODE" "$CLI" ${line}; true`, "/dev/null"];
  return runTool(need("script", "bsdutils"), args, { cwd, env: { ...env, ...more } });
}

/** Runs the echoing guest on a pseudo-terminal, and calls `act` at its prompt. */
async function onTerminal(act, options = "") {
  for (const name of ["status", "after"]) rmSync(join(cwd, name), { force: true });
  const emulator = `sh -c 'echo $$ >pid; exec "$NODE" "$CLI" -q --timeout 30 ${options} -E testmips echo'`;
  const steps = `stty -g >before; ${emulator}; echo $? >status; stty -g >after`;
  const child = spawn(need("script", "bsdutils"), ["-qfc", steps, "/dev/null"], { cwd, env, timeout: 60_000 });
  let output = "";
  let seen = 0;
  const printed = async (text) => {
    while (!output.includes(text, seen)) await once(child.stdout, "data");
    seen = output.indexOf(text, seen) + text.length;
  };
  child.stdout.on("data", (chunk) => {
    output += chunk;
    if (output === "> ") act({ type: (keys) => child.stdin.write(keys), printed, pid: Number(read("pid")) });
  });
  await once(child, "close");
  expect(read("after")).toBe(read("before"));
  return { output, status: Number(read("status")) };
}

test("keys reach the guest at once and unchanged, with Ctrl-B for Ctrl-C", async () => {
  const result = await onTerminal(({ type }) => type("a\r\x04\x1a\x13\x7f\x02."));
  expect(result).toEqual({ output: "> a\r\x04\x1a\x13\x7f\x03", status: 0 });
});

test("Ctrl-C enters the debugger, which completes names and has a history", async () => {
  const [prompt, address] = ["GXemul> ", "0xffffffff80010000 ("];
  // The line editor redraws its prompt, so only one that follows a command's output means that it is done.
  const dialogue = [
    [[prompt], "print star\t"],
    [["start"], "\r"],
    [[address, prompt], "\x1b[A\r"],
    [[address, prompt], "rs\r"],
    [["as far back", prompt], "quit\r"],
  ];
  const { output, status } = await onTerminal(async ({ type, printed }) => {
    type("\x03");
    for (const [texts, reply] of dialogue) {
      for (const text of texts) await printed(text);
      type(reply);
    }
  });
  expect(output.match(/0xffffffff80010000 \(/g)).toHaveLength(2);
  expect(output).toContain("as far back as the history goes");
  expect(status).toBe(0);
});

test("the terminal is restored after a limit", async () => {
  expect((await onTerminal(({ type }) => type("abcdef"), "--max-output 4")).status).toBe(124);
});

test.each([
  ["SIGTERM", 143],
  ["SIGHUP", 129],
])("the terminal is restored after %s", async (signal, status) => {
  expect((await onTerminal(({ pid }) => process.kill(pid, signal))).status).toBe(status);
});

test("a terminal that is closed ends the run cleanly", async () => {
  const emulator = '"$NODE" "$CLI" --timeout 30 --stats closed -E testmips spin 2>errors';
  // The inner shell outlives the hang-up, to say how the emulator exited.
  const command = `(trap : HUP; ${emulator}; echo $? >closed-status); true`;
  const child = spawn(need("script", "bsdutils"), ["-qfc", command, "/dev/null"], { cwd, env, timeout: 60_000 });
  await once(child.stdout, "data");
  child.kill("SIGKILL");
  await vi.waitFor(() => expect(read("closed-status")).toBe("129\n"), 30_000);
  expect(JSON.parse(read("closed"))).toMatchObject({ status: 129 });
  expect(read("errors")).toBe("");
});

test.each([
  ["test tests", "\r1 of 3 tests"],
  ["disk merge base overlay merged", "%\x1b[K"],
])("%s shows its progress on a terminal, and none in a pipe", async (line, progress) => {
  for (const setUp of ["disk create base 8M", "disk overlay overlay"]) await runCli(setUp.split(" "), { cwd });
  const afresh = (run) => {
    rmSync(join(cwd, "merged"), { force: true });
    return run();
  };
  expect(afresh(() => shown(line))).toContain(progress);
  expect(afresh(() => shown(`${line} 2>&1 | cat`))).not.toContain("\x1b");
  expect(afresh(() => shown(line, { TERM: "dumb" }))).not.toContain("\x1b");
});

test.each(["--help", "--memroy", "test tests -v", "-G -v -V -c reg -c quit -E testmips hello"])(
  "%s has no colour under NO_COLOR",
  (line) => {
    const output = shown(line, { NO_COLOR: "1" });
    expect(output).toMatch(/memory|passed|GXemul|pc/);
    expect(output.split("\x1b[").filter((rest, index) => index > 0 && /^[\d;]*m/.test(rest))).toEqual([]);
  },
);
