import { once } from "node:events";
import { connect, createServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { TcpConnection } from "../../src/net/tcp-connection.ts";
import { Dice } from "../support/dice.ts";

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
