import { connect } from "node:net";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { readFrames } from "../../src/state/container.ts";
import { FORMATS } from "../../src/state/formats.ts";
import { writeGuests } from "../support/programs.ts";
import { openSession } from "../support/session.ts";
import { forge } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const saved = join(folder, "saved");

async function open(run, machine = {}, say = () => {}) {
  const session = await openSession({ ...run, machines: [{ cache: 1, ...machine }] }, { say });
  onTestFinished(() => session.close());
  return session;
}

const keptBy = ({ guests }) => Buffer.from(guests[0].console.output.since(0)).toString();

async function savedWith(output) {
  const path = join(folder, "changed");
  const { values } = await readFrames(saved, FORMATS.snapshot);
  await forge(
    path,
    FORMATS.snapshot,
    values.map((frame) => (frame.kind === "machine" ? { ...frame, output } : frame)),
  );
  return path;
}

beforeAll(async () => {
  const machines = [{ machine: "testmips", files: [writeGuests(folder).echo], memory: 1, cache: 1 }];
  const script = [{ send: "old" }, { expect: "old" }];
  const session = await openSession({ machines, script, saveState: saved }, { say() {} });
  await session.run();
  await session.close();
});

test("a resumed run keeps what was printed with no viewer, and gives a TCP client only what is new", async () => {
  let port = 0;
  const session = await open({ loadState: saved }, { serial: ["0=tcp:0"] }, (message) => {
    port = Number(/:(\d+)/.exec(message)[1]);
  });
  const heard = connect(port, "127.0.0.1").end(" new.").toArray();
  await session.run();
  await session.close();
  expect([keptBy(session), Buffer.concat(await heard).toString()]).toEqual(["> old new", " new"]);
});

test("a snapshot need not have any", async () => {
  expect(keptBy(await open({ loadState: await savedWith(undefined) }))).toBe("");
});

test.each([[null], ["text"], [[[65]]], [[new Uint32Array(1)]]])("%j in its place is refused", async (output) => {
  await expect(open({ loadState: await savedWith(output) })).rejects.toThrow("output is not bytes");
});
