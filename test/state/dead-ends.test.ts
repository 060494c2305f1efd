/** Snapshots and recordings of runs that did not end as was hoped. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { createMachine } from "../../src/index.ts";
import { readFrames } from "../../src/state/container.ts";
import { FORMATS } from "../../src/state/formats.ts";
import { runCli, startCli } from "../support/cli.ts";
import { writeGuests } from "../support/programs.ts";
import { forge } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
const at = (name) => join(cwd, name);
vi.stubEnv("XDG_STATE_HOME", at("home"));
writeGuests(cwd);
writeFileSync(at("hello.s"), '.data\ns: .asciiz "hello\\n"\n.text\nmain: la $a0, s; li $v0, 4; syscall; jr $ra');
writeFileSync(
  at("spin.s"),
  readFileSync(at("hello.s"), "utf8").replace("hello", "spinning").replace("jr $ra", "e: b e"),
);

/** The header, and then each frame. */
function piecesOf(bytes) {
  const pieces = [bytes.subarray(0, 12)];
  for (let start = 12; start < bytes.length; start += pieces.at(-1).length) {
    pieces.push(bytes.subarray(start, start + 36 + bytes.readUInt32LE(start)));
  }
  return pieces;
}

describe.each([
  { kind: "machine", command: [], guest: (name) => ["-Etestmips", "-M1", name] },
  { kind: "program", command: ["run"], guest: (name) => [`${name}.s`] },
])("a $kind", ({ kind, command, guest }) => {
  const run = (...args) => runCli([...command, ...args], { cwd });

  test("that has ended replaces no snapshot that can be resumed", async () => {
    await run("--max-instructions=2", "--save-state", kind, ...guest("hello"));
    const live = readFileSync(at(kind));
    const ended = await run("--load-state", kind, "--save-state", kind);
    expect(ended).toMatchObject({ status: 0, stdout: "hello\n", stderr: expect.stringContaining("left as it was") });
    expect(readFileSync(at(kind))).toEqual(live);
    const { status, stderr } = await run("-q", "--load-state", kind, "--max-instructions=2");
    expect([status, stderr]).toEqual([124, expect.stringMatching(/nothing is left to run.* after 2 instructions/)]);
  });

  test("that has ended is saved under a new name, and says so when it is resumed", async () => {
    const save = () => run("--save-state", `dead ${kind}`, ...guest("hello"));
    for (const { stderr } of [await save(), await save()]) expect(stderr).toContain("can be examined");
    expect((await run("--load-state", `dead ${kind}`)).stderr).toContain("nothing is left to run: the guest had ended");
  });

  test("that was killed replays as far as it was recorded", async () => {
    const name = `killed-${kind}`;
    const { child, waitFor, finished } = startCli([...command, "--record", name, ...guest("spin")], { cwd });
    await waitFor("spinning\n");
    const draft = at(readdirSync(cwd).find((file) => file.startsWith(name)));
    const framesWritten = () => piecesOf(Buffer.concat([readFileSync(draft), Buffer.alloc(4)])).length;
    await expect.poll(framesWritten, { timeout: 30_000 }).toBeGreaterThan(framesWritten() + 3);
    child.kill("SIGKILL");
    await finished;
    const replayed = await run("--replay", name);
    expect(replayed).toMatchObject({ status: 124, stdout: "spinning\n", stderr: expect.stringContaining("cut off") });
  });

  test("replays a recording that lacks its last bytes", async () => {
    await run("--record", "whole", ...guest("hello"));
    const frames = piecesOf(readFileSync(at("whole"))).slice(0, kind === "program" ? -1 : undefined);
    writeFileSync(at("cut"), Buffer.concat(frames).subarray(0, -1));
    expect((await run("--replay", "cut")).stdout).toBe("hello\n");
  });
});

test("a snapshot whose frames do not agree is refused", async () => {
  const machine = await createMachine({ machine: "testmips", memory: 1, files: [at("hello")] });
  await machine.saveState(at("sample"));
  const resume = () => createMachine({ loadState: at("bad") });
  const pieces = piecesOf(readFileSync(at("sample")));
  for (const [changed, message] of [
    [pieces.toSpliced(2, 1), /frames are missing/],
    [pieces.toSpliced(2, 0, pieces[2]), /frames are missing/],
    [[...pieces, Buffer.from("more")], /goes on past its end/],
  ]) {
    writeFileSync(at("bad"), Buffer.concat(changed));
    await expect(resume()).rejects.toThrow(message);
  }
  const { values } = await readFrames(at("sample"), FORMATS.snapshot);
  for (const change of [{ bytes: values[1].bytes.subarray(1) }, { memory: 99 }, { machine: 1 }]) {
    await forge(at("bad"), FORMATS.snapshot, values.with(1, { ...values[1], ...change }));
    await expect(resume()).rejects.toThrow(/malformed/);
  }
});
