import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cliPath } from "../support/cli.ts";
import { writeGuests } from "../support/programs.ts";
import { need, scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
writeGuests(cwd);

/** Runs the echoing guest on a pseudo-terminal, and calls `act` at its prompt. */
async function onTerminal(act, options = "") {
  const emulator = `sh -c 'echo $$ >pid; exec "$NODE" "$CLI" -q --timeout 30 ${options} -E testmips echo'`;
  const steps = `stty -g >before; ${emulator}; echo $? >status; stty -g >after`;
  const env = { ...process.env, SHELL: "/bin/sh", NODE: process.execPath, CLI: cliPath() };
  const child = spawn(need("script", "bsdutils"), ["-qfc", steps, "/dev/null"], { cwd, env, timeout: 60_000 });
  const read = (name) => readFileSync(join(cwd, name), "utf8");
  let output = "";
  let seen = 0;
  const printed = async (text) => {
    while (!output.includes(text, seen)) await once(child.stdout, "data");
    seen = output.length;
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
  const replies = ["print star\t", "\r", "\x1b[A\r", "rs\r", "quit\r"];
  const { output, status } = await onTerminal(async ({ type, printed }) => {
    type("\x03");
    for (const [index, wanted] of ["GXemul> ", "start", "GXemul> ", "GXemul> ", "GXemul> "].entries()) {
      await printed(wanted);
      type(replies[index]);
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
