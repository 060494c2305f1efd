/** What a real run tells a page. */
import { once } from "node:events";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { runFarewell } from "../../src/debug/viewer/endings.ts";
import { limitReached, STOPPED } from "../../src/session/ending.ts";
import { writeGuests } from "../support/programs.ts";
import { openSession } from "../support/session.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const MACHINE = { machine: "testmips", files: [writeGuests(folder).echo], memory: 1, cache: 1 };
const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

async function watch(machines, run = {}) {
  vi.stubEnv("XDG_STATE_HOME", join(folder, "state"));
  const said = [];
  const session = await openSession({ view: 0, timeout: 50, ...run, machines }, { say: (text) => said.push(text) });
  onTestFinished(() => session.close());
  const socket = new WebSocket(`${/http:\S+/.exec(said[0])[0]}socket`);
  const notices = [];
  socket.on("message", (data, binary) => binary || notices.push(JSON.parse(data)));
  await once(socket, "open");
  const closed = Promise.all([once(socket, "close"), session.run().then(() => session.close())]);
  const send = (request) => socket.send(JSON.stringify(request));
  return { session, socket, notices, send, closed, status: () => notices.findLast(({ type }) => type === "status") };
}

test.each(["Power off", "a limit"])("a save is announced, outlasts %s, and holds a live machine", async (end) => {
  const home = join(folder, end);
  mkdirSync(home);
  const cwd = vi.spyOn(process, "cwd").mockReturnValue(home);
  onTestFinished(() => cwd.mockRestore());
  const { session, socket, send, notices, closed } = await watch([MACHINE]);
  send({ type: "saveState" });
  if (end === "Power off") send({ type: "powerOff", machine: 0 });
  else socket.on("message", (data) => data.includes('"saving"') && session.end(limitReached("1 second")));
  await closed;
  expect([...new Set(notices.map(({ save }) => save?.phase))]).toEqual([undefined, "saving", "saved"]);
  expect(readdirSync(home)).toEqual([expect.stringMatching(/\.snapshot$/)]);

  const script = [{ send: "alive" }, { expect: "alive" }];
  const loadState = join(home, readdirSync(home)[0]);
  const resumed = await openSession({ loadState, script, machines: [{ cache: 1 }] }, { say() {} });
  onTestFinished(() => resumed.close());
  expect(await resumed.run()).toMatchObject({ reason: "expected" });
});

test.each([
  ["", /only until the guest next writes to disk\.img/, "outdated"],
  ["R:", /must stay where they are/, "saved"],
])("with the disk %sdisk.img, a save says what it takes to resume", async (modifier, advice, afterWrite) => {
  writeFileSync(join(folder, "disk.img"), Buffer.alloc(4096));
  const disks = [modifier + join(folder, "disk.img")];
  const { session, send, status, closed } = await watch([{ ...MACHINE, disks }], { saveState: join(folder, "it's") });
  send({ type: "saveState" });
  await until(() => expect(status()?.save?.phase).toBe("saved"));
  expect(status().save.advice).toMatch(advice);
  expect(status().save.command).toBe(`gxemul-ts --view --load-state '${folder}/it'\\''s'`);
  session.guests[0].machine.board.setup.drives[0].disk.write(0, Buffer.alloc(512, 1));
  session.end(STOPPED);
  await closed;
  expect(status().save.phase).toBe(afterWrite);
});

test("a save that fails says why, and the run goes on", async () => {
  const home = join(folder, "gone");
  mkdirSync(home);
  const { session, send, status } = await watch([MACHINE], { saveState: join(home, "snapshot") });
  rmSync(home, { recursive: true });
  send({ type: "saveState" });
  await until(() => expect(status()?.save?.headline).toMatch(/^Not saved: cannot write/));
  mkdirSync(home);
  expect(session.ending).toBeUndefined();
});

test("each machine has its own ending, and the run's comes with the last", async () => {
  const { send, status, closed } = await watch([MACHINE, MACHINE]);
  send({ type: "powerOff", machine: 1 });
  await until(() => expect(status()?.machines.map(({ ending }) => ending?.state)).toEqual([undefined, "Powered off"]));
  expect([status().ending, status().machines[1].ending.reason]).toEqual([undefined, "Power off was pressed."]);
  send({ type: "serial", machine: 0, port: 0, bytes: [".".charCodeAt(0)] });
  await closed;
  expect(status().ending.state).toBe("The run has ended");
});

test.each([
  [{ reason: "poweredOff", status: 3 }, "The guest powered the machine off. The exit status is 3.", true],
  [{ reason: "rebooted", status: 0 }, "unless --reboot is given", false],
  [{ reason: "crashed", status: 126, message: "triple fault" }, "A crash: triple fault.", true],
  [{ reason: "expected", status: 0 }, "--expect was matched", false],
  [limitReached("5 seconds"), "It stopped at the limit of 5 seconds. The exit status is 124.", false],
  [{ reason: "stopped", status: 143 }, "stopped by SIGTERM", false],
  [STOPPED, "stopped from the host", false],
])("the ending %j has a reason", (ending, reason, failed) => {
  expect(runFarewell(ending, false)).toMatchObject({ reason: expect.stringContaining(reason), failed });
});
