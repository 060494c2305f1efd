import { once } from "node:events";
import { connect, createServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { TcpConnection } from "../../src/net/tcp-connection.ts";
import { Flag } from "../../src/net/tcp-segment.ts";
import { Dice } from "../support/dice.ts";
import { retainedBytes } from "../support/memory-growth.ts";

async function socketPair() {
  const server = createServer({ allowHalfOpen: true });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const near = connect({ host: "127.0.0.1", port: server.address().port, allowHalfOpen: true });
  const [[far]] = await Promise.all([once(server, "connection"), once(near, "connect")]);
  server.close();
  return [near, far];
}

/** Two sockets that are joined by two of our connections, whose sequence numbers soon wrap. */
async function joined(carry) {
  const [[left, leftEnd], [right, rightEnd]] = [await socketPair(), await socketPair()];
  let passive: TcpConnection;
  const toActive = (segment) => carry(() => active.receive(segment));
  const toPassive = (segment) =>
    carry(() => {
      if (passive) passive.receive(segment);
      else passive = new TcpConnection(rightEnd, toActive, () => {}, 2 ** 31 - 5000, segment);
    });
  const active = new TcpConnection(leftEnd, toPassive, () => {}, 2 ** 32 - 5000);
  const close = () => {
    for (const socket of [left, right]) socket.destroy();
    for (const end of [active, passive]) end.abort();
  };
  return { left, right, close };
}

test("a request and, after a half-close, its answer survive lost, repeated and reordered segments", async () => {
  const dice = new Dice(3);
  const { left, right, close } = await joined((deliver) => {
    for (let copies = dice.oneIn(25) ? dice.pick([0, 2]) : 1; copies > 0; copies--) setTimeout(deliver, dice.below(4));
  });
  const [request, answer] = [Buffer.alloc(300_000), Buffer.alloc(300_000)];
  for (const bytes of [request, answer]) dice.fill(bytes);
  const heard = [];
  right.on("data", (chunk) => heard.push(chunk)).on("end", () => right.end(answer));
  left.end(request);
  expect((await buffer(left)).equals(answer)).toBe(true);
  expect(Buffer.concat(heard).equals(request)).toBe(true);
  close();
});

test("a reader that pauses holds the writer back, and loses nothing", async () => {
  let segments = 0;
  const { left, right, close } = await joined((deliver) => {
    segments++;
    setImmediate(deliver);
  });
  const size = 16 << 20;
  left.end(Buffer.alloc(size));
  for (let seen = -1; seen !== segments; await sleep(200)) seen = segments;
  expect(left.writableLength).toBeGreaterThan(0);
  expect((await buffer(right)).length).toBe(size);
  close();
});

/** A connection that a guest has opened, whose host end is `far`. `tell` fills in what a segment leaves out. */
async function opened(syn = {}) {
  const [socket, far] = await socketPair();
  const guest = { heard: [], closed: false };
  const usual = { sequence: 1, acknowledged: 1001, flags: Flag.ACK, window: 1000, data: Buffer.alloc(0) };
  const connection = new TcpConnection(
    socket,
    (segment) => guest.heard.push(segment),
    () => (guest.closed = true),
    1000,
    { ...usual, sequence: 0, flags: Flag.SYN, maximumSize: 1000, ...syn },
  );
  const tell = (fields) => connection.receive({ ...usual, ...fields });
  tell({});
  far.on("error", () => {});
  return Object.assign(guest, { far, socket, tell, abort: () => connection.abort() });
}

test.each([
  [undefined, undefined, 1000],
  [0, 0, 1000],
  [6, 0, 64_000],
])("a guest with window scale %s is answered with %s, and sent %i bytes", async (windowScale, answer, expected) => {
  const { heard, far, socket, tell, abort } = await opened({ windowScale });
  tell({ window: 0 });
  far.write(Buffer.alloc(100_000));
  await expect.poll(() => socket.bytesRead, { timeout: 20_000 }).toBe(100_000);
  tell({});
  const end = Math.max(...heard.map(({ sequence, data }) => sequence + data.length));
  expect([heard[0].windowScale, end - 1001]).toEqual([answer, expected]);
  abort();
});

test("random segments on an open connection deliver only the bytes that are due, and do not pile up", async () => {
  const guest = await opened({ windowScale: 3 });
  const { heard, far, tell } = guest;
  const dice = new Dice(11);
  // The byte at each place in either stream tells that place.
  const pattern = Buffer.from(Array.from({ length: 20_000 }, (_, i) => i % 251));
  const stream = (from, length) => pattern.subarray(from % 251, (from % 251) + length);
  const totals = { atHost: 0, fromHost: 0, wrong: 0 };
  far.on("data", (chunk) => {
    for (let at = 0; at < chunk.length; at += 10_000) {
      const part = chunk.subarray(at, at + 10_000);
      totals.wrong += Number(!part.equals(stream(totals.atHost + at, part.length)));
    }
    totals.atHost += chunk.length;
  });
  let [expected, sent, before] = [1, 1001, 0];
  for (let round = 0; round < 300; round++) {
    if (round === 20) before = retainedBytes();
    if (totals.fromHost - sent < 100_000) {
      far.write(stream(totals.fromHost, 15_000));
      totals.fromHost += 15_000;
    }
    for (let i = 0; i < 40; i++) {
      const sequence = dice.oneIn(20) ? dice.next() : Math.max(1, expected + dice.pick([0, -500, dice.below(70_000)]));
      const acknowledged = dice.oneIn(20) ? dice.next() : sent + dice.pick([0, 0, 1, -dice.below(3000)]);
      const flags = dice.next() & 0xff & ~(Flag.RST | Flag.FIN);
      const data = Buffer.from(stream(sequence - 1, dice.below(dice.oneIn(9) ? 16_000 : 1461)));
      tell({ sequence, acknowledged, flags, window: dice.pick([0, 1, dice.below(0x1_0000)]), data });
      for (const segment of heard.splice(0)) {
        totals.wrong += Number(!segment.data.equals(stream(segment.sequence - 1001, segment.data.length)));
        [expected, sent] = [segment.acknowledged, Math.max(sent, segment.sequence + segment.data.length)];
      }
    }
    await new Promise(setImmediate);
  }
  expect(retainedBytes() - before).toBeLessThan(1.5e6);
  expect([totals.wrong, guest.closed]).toEqual([0, false]);
  expect(Math.min(totals.atHost, sent)).toBeGreaterThan(2e6);
  guest.abort();
});

test("random segments of every kind end a connection, which then says nothing", async () => {
  const dice = new Dice(12);
  for (let round = 0; round < 30; round++) {
    const guest = await opened();
    const random = () => ({
      ...{ sequence: dice.below(300), acknowledged: 999 + dice.below(9), window: dice.below(9) },
      ...{ flags: dice.next() & 0xff & (dice.oneIn(30) ? -1 : ~Flag.RST), data: Buffer.alloc(dice.below(99)) },
    });
    guest.far.end("bye");
    for (let i = 0; i < 300 && !guest.closed; i++) {
      guest.tell(random());
      if (i % 20 === 0) await new Promise(setImmediate);
    }
    // One whose window has moved past all of those numbers needs a reset that is in it.
    if (!guest.closed) guest.tell({ flags: Flag.RST, sequence: guest.heard.at(-1).acknowledged });
    guest.heard.length = 0;
    for (let i = 0; i < 50; i++) guest.tell(random());
    expect([guest.closed, guest.socket.destroyed, guest.heard]).toEqual([true, true, []]);
    guest.far.destroy();
  }
});
