import { once } from "node:events";
import { get } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { screenshot } from "../../../src/console/png.ts";
import { decodePicture, Payload, RUN_ENDED, unpack } from "../../../src/console/viewer/protocol.ts";
import { Viewer } from "../../../src/console/viewer/server.ts";
import { XRGB8888 } from "../../../src/devices/video/pixel-format.ts";
import { Scanout } from "../../../src/devices/video/scanout.ts";
import { SerialLine } from "../../../src/machines/ports.ts";
import { videoMemory } from "../../support/screens.ts";

const SIDE = 512;
const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

async function serve() {
  const [memory, line, inputs] = [videoMemory(4 * SIDE * SIDE), new SerialLine(), []];
  const screen = new Scanout(() => ({
    width: SIDE,
    height: SIDE,
    memory,
    offset: 0,
    pitch: 4 * SIDE,
    format: XRGB8888,
  }));
  const machine = {
    ...{ name: "one", screens: [screen], serialLines: [line], scaleDown: 1, keyboard: true, mouse: true },
    counters: () => ({ instructions: 0, bytesRead: 0, bytesWritten: 0 }),
    input: (input) => inputs.push(input),
  };
  const run = { machines: [machine], paused: false };
  const viewer = new Viewer(run, { folder: new URL("../../../src/console/viewer/page/", import.meta.url) });
  const address = await viewer.listen();
  onTestFinished(() => viewer.close());
  const print = (text) => Buffer.from(text).map((byte) => line.write(byte));
  return { viewer, address, memory, screen, print, inputs, run };
}

/** Connects as the page does. */
async function visit(address) {
  const socket = new WebSocket(`${address}socket`);
  const page = { socket, pictures: [], output: "", send: (request) => socket.send(JSON.stringify(request)) };
  socket.on("message", (data, binary) => {
    if (!binary) return;
    const { kind, body } = unpack(new Uint8Array(data).buffer);
    if (kind !== Payload.Picture) {
      page.output += Buffer.from(body).toString();
      return;
    }
    page.pictures.push(decodePicture(body).patches);
    page.send({ type: "drawn" });
  });
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  page.send({ type: "watch", machine: 0 });
  await until(() => expect(page.pictures).toHaveLength(1));
  return page;
}

async function statusOf(address, options = {}) {
  const [response] = await once(get(address, options), "response");
  return response.resume().statusCode;
}

test("each page gets the whole screen and the earlier output, then only what changes", async () => {
  const { address, memory, print, screen } = await serve();
  print("early ");
  const pages = [await visit(address), await visit(address)];
  memory.write(4 * (SIDE * 3 + 2), Uint8Array.of(3, 2, 1));
  await screenshot(screen);
  for (const word of ["and", " late"]) {
    print(word);
    await until(() => expect(pages.map(({ output }) => output.endsWith(word))).toEqual([true, true]));
  }
  for (const { pictures, output } of pages) {
    expect(output).toBe("early and late");
    expect(pictures[0]).toMatchObject([{ x: 0, y: 0, width: SIDE, height: SIDE }]);
    expect(pictures.slice(1)).toEqual([
      [{ x: 2, y: 3, width: 1, height: 1, pixels: Uint8ClampedArray.of(1, 2, 3, 255) }],
    ]);
  }
});

test("a wrong token, a foreign Origin and a foreign Host get neither the page nor the socket", async () => {
  const { address } = await serve();
  expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{32}\/$/);
  expect(await statusOf(address)).toBe(200);
  const refused = [
    [new URL("/", address).href, {}],
    [new URL(`/${"0".repeat(32)}/`, address).href, {}],
    [address, { origin: "http://elsewhere.example" }],
    [address, { origin: "http://127.0.0.1:1" }],
    [address, { origin: "null" }],
    [address, { host: "127.0.0.1.elsewhere.example" }],
  ];
  for (const [url, headers] of refused) {
    expect(await statusOf(url, { headers })).toBe(403);
    const [error] = await once(new WebSocket(`${url}socket`, { headers }), "error");
    expect(error.message).toContain("403");
  }
});

test("no file but the page's own can be named", async () => {
  const { address } = await serve();
  for (const name of ["main.ts", "../server.ts", "%2e%2e/server.ts", "constructor"]) {
    expect(await statusOf(address, { path: new URL(address).pathname + name })).toBe(404);
  }
});

test.each([
  ["oversized", JSON.stringify({ type: "serial", machine: 0, port: 0, bytes: Array(40_000).fill(1) }), 1009],
  ["not JSON", "{", 1008],
  ["binary", Buffer.from('{"type":"reset","machine":0}'), 1008],
  ["null", "null", 1008],
  ["of an unknown type", '{"type":"save","path":"file"}', 1008],
  ["of an inherited type", '{"type":"toString"}', 1008],
  ["with a field too many", '{"type":"reset","machine":0,"path":"file"}', 1008],
  ["for a machine that is not there", '{"type":"reset","machine":1}', 1008],
  ["for a port that is not there", '{"type":"serial","machine":0,"port":1,"bytes":[1]}', 1008],
  ["out of range", '{"type":"mouse","machine":0,"dx":1e99,"dy":0,"wheel":0,"buttons":0}', 1008],
])("a message that is %s ends that connection, and nothing else", async (_, message, code) => {
  const { address, inputs } = await serve();
  const [good, bad] = [await visit(address), await visit(address)];
  bad.socket.send(message);
  bad.send({ type: "powerOff", machine: 0 });
  expect((await once(bad.socket, "close"))[0]).toBe(code);
  good.send({ type: "serial", machine: 0, port: 0, bytes: [65] });
  await until(() => expect(inputs).toEqual([{ kind: "serial", port: 0, bytes: Uint8Array.of(65) }]));
});

test.each([false, true])("a client that never reads is sent no more (claiming to draw: %s)", async (claims) => {
  const { address, memory, viewer } = await serve();
  const [stalled, live] = [await visit(address), await visit(address)];
  stalled.socket.pause();
  const pixels = new Int32Array(SIDE * SIDE).map((_, index) => index);
  const frames = 25;
  for (let frame = 1; frame <= frames; frame++) {
    memory.write(0, new Uint8Array(pixels.buffer, 4 * frame));
    if (claims) stalled.send({ type: "drawn" });
    await until(() => expect(live.pictures.length).toBeGreaterThan(frame));
  }
  for (const { socket } of viewer.visitors) expect(socket.bufferedAmount).toBeLessThan(2 * memory.size);
  stalled.socket.resume();
  await until(() => expect(stalled.pictures.at(-1)[0].pixels[2]).toBe(frames));
  expect(stalled.pictures.length).toBeLessThan(frames);
});

test("the end of the run reaches a page with the last output, and does not wait for one that never reads", async () => {
  const { address, viewer, print } = await serve();
  const [stalled, live] = [await visit(address), await visit(address)];
  stalled.socket.pause();
  print("last words");
  const [[code]] = await Promise.all([once(live.socket, "close"), viewer.close()]);
  expect([code, live.output]).toEqual([RUN_ENDED, "last words"]);
});

test("a paused machine takes no keys, and a page that leaves releases those it held", async () => {
  const { address, inputs, run } = await serve();
  const { send, socket } = await visit(address);
  send({ type: "key", machine: 0, code: "ShiftLeft", down: true });
  send({ type: "pause", paused: true });
  send({ type: "key", machine: 0, code: "KeyA", down: true });
  socket.close();
  await until(() => expect(inputs).toEqual([true, false].map((down) => ({ kind: "key", code: "ShiftLeft", down }))));
  expect(run.paused).toBe(true);
});
