import { once } from "node:events";
import fc from "fast-check";
import { expect, test } from "vitest";
import { registry } from "../../src/machines/registry.ts";
import { RUNS, sentences } from "../support/properties.ts";
import { countingSpec } from "../support/snapshots.ts";
import { framed, listening } from "../support/stub.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();

const NUMBERS = ["", "0", "1", "4", "-1", "25", "zz", "10000", "80010000", "ffffffff", "f".repeat(16), "f".repeat(300)];
/** N stands for a number. Packets that let the machine run for ever, or that end the session, are left out. */
const SHAPES = `qSupported:N qXfer:features:read:target.xml:N,N ? qC qThreadExtraInfo,N TN HgN HcN g GN pN PN=N mN,N
  MN,N:N XN,N:N ZN,N,N zN,N,N Z0,N,N Z2,N,N z2,N,N vCont;s:N vCont;SN:N QPassSignals:N;N s bs qRcmd,N vN qN N`.split(
  /\s+/,
);
const COMMANDS = ["print", "dump", "unassemble", "reg", "put", "lookup", "breakpoint add", "tlbdump", "focus", "help"];
const TERMS = ["pc", "0", "-1", "0x80010000", "1<<255", "(", ")", "*", "/", "%", "+", ",", "=", "'", "none", " "];

const shaped = fc
  .tuple(fc.constantFrom(...SHAPES), fc.array(fc.constantFrom(...NUMBERS), { minLength: 3, maxLength: 3 }))
  .map(([shape, numbers]) => shape.replace(/N/g, (_, at) => numbers[shape.slice(0, at).split("N").length - 1]));
const monitor = fc
  .tuple(fc.constantFrom(...COMMANDS), sentences(TERMS, "", 5))
  .map((words) => `qRcmd,${Buffer.from(words.join(" ")).toString("hex")}`);

async function startStub(name) {
  const { files = [], bios } = countingSpec(
    registry.find((entry) => entry.name === name),
    cwd,
  );
  const args = ["-E", name, "-M16", "-D", "--gdb", "0", ...(bios ? ["--bios", bios] : files)];
  return listening(args, { cwd, timeout: 500_000 });
}

/** Sends a packet, and waits for the answer to a later one, which shows that the stub has got past it. */
function converse(socket, finished) {
  let heard = "";
  let answered = () => {};
  socket.setEncoding("latin1").on("data", (text) => {
    heard += text;
    if (heard.endsWith(framed("vCont;c;C;s;S"))) answered();
  });
  return (packet) => {
    heard = "";
    socket.write(framed(packet) + framed("vCont?"), "latin1");
    return Promise.race([new Promise((resolve) => (answered = resolve)), finished]);
  };
}

const packets = fc.oneof({ arbitrary: shaped, weight: 3 }, { arbitrary: monitor, weight: 1 });

test.each(["testmips", "virt", "pc"])("gdb's stub on %s answers any packet", async (name) => {
  const waiting = fc.sample(packets, RUNS);
  // Packets can wreck the guest, and a step can then end its run.
  while (waiting.length > 0) {
    const { dial, finished } = await startStub(name);
    const socket = dial();
    const ask = converse(socket, finished);
    const sent = [];
    for (let ended = false; !ended && waiting.length > 0; ) {
      sent.push(waiting.shift());
      ended = (await ask(sent.at(-1))) !== undefined;
    }
    socket.end(framed("k"));
    const { status, stderr } = await finished;
    expect([0, 126], `${sent.slice(-20).join("\n")}\n${stderr}`).toContain(status);
    expect(stderr).not.toContain("left the recorded path");
  }
});

test("bytes that are not packets end at most their own connection", async () => {
  const { dial, finished } = await startStub("testmips");
  const noise = sentences([
    "$",
    "#",
    "}",
    "*",
    "+",
    "-",
    "\x03",
    "\0",
    "\xff",
    "00",
    "$g#67",
    "$g#00",
    "$m0,",
    "GET /",
  ]);
  for (const bytes of fc.sample(noise, { ...RUNS, numRuns: RUNS.numRuns / 10 })) {
    await once(dial().end(bytes, "latin1").resume(), "close").catch(() => {});
  }
  // A new gdb is turned away until the last one's packets have been served.
  let result = null;
  while (!result) {
    const closed = new Promise((resolve) =>
      dial()
        .end(framed("k"))
        .resume()
        .on("close", () => setTimeout(resolve, 20)),
    );
    result = await Promise.race([finished, closed]);
  }
  expect(result).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/^\s+at /m) });
});
