import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import sharp from "sharp";
import { expect, onTestFinished, test, vi } from "vitest";
import { createMachine } from "../../src/index.ts";
import { runCli, startCli } from "../support/cli.ts";
import { drawingGuest, patternAt, pixelsOf } from "../support/drawing.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const guest = drawingGuest(folder);
const inFolder = (name) => join(folder, name);
const until = (check) => vi.waitFor(check, { timeout: 30_000 });

async function machineWith(settings, messages = []) {
  const spec = { machine: "testmips", byteOrder: "little", files: [guest.at(-1)], ...settings };
  const machine = await createMachine(spec, { onMessage: (message) => messages.push(message) });
  onTestFinished(() => machine.close());
  return machine;
}

async function expectPicture(png, width, height, colourAt) {
  const { data, info } = await sharp(png).raw().toBuffer({ resolveWithObject: true });
  expect([info.format, info.width, info.height]).toEqual(["raw", width, height]);
  expect(data.equals(pixelsOf(width, height, colourAt))).toBe(true);
}

test.each([
  ["the guest halts", [...guest, "--send", "."], 0],
  ["time is up", [...drawingGuest(folder, "sleep"), "--timeout", "3"], 124],
])("--screenshot has exactly the guest's pixels when %s", async (_, options, status) => {
  const path = inFolder(`${status}.png`);
  expect((await runCli([...options, "--screenshot", path])).status).toBe(status);
  await expectPicture(path, 640, 480, patternAt);
});

test("-Y averages pixels to scale down, and repeats them to scale up", async () => {
  const pictureAt = async (scaleDown) => {
    const machine = await machineWith({ scaleDown });
    await machine.waitFor("!");
    return machine.screenshot();
  };
  // Each square has two pixels of one value and two of the next, and a half is rounded up.
  await expectPicture(await pictureAt(2), 320, 240, (x, y) => patternAt(2 * x, 2 * y).map((value) => value + 1));
  await expectPicture(await pictureAt(-2), 1280, 960, (x, y) => patternAt(x >> 1, y >> 1));
});

test("a series is numbered from 1, and the last picture has the plain name", async () => {
  const machine = await machineWith({ screenshot: inFolder("film.png"), screenshotEvery: 0.02 });
  await machine.waitFor("!");
  await until(() => expect(existsSync(inFolder("film-00003.png"))).toBe(true));
  await machine.close();
  expect(existsSync(inFolder("film-00001.png"))).toBe(true);
  for (const name of ["film-00003.png", "film.png"]) await expectPicture(inFolder(name), 640, 480, patternAt);
});

test("the library types on a PC's keyboard, and reads its text screen", async () => {
  // A boot sector that echoes each key: xor ah,ah; int 16h; mov ah,0eh; int 10h; jmp to the start.
  const disk = Buffer.alloc(1 << 20);
  disk.write("30e4cd16b40ecd10ebf6", "hex");
  disk.write("55aa", 510, "hex");
  writeFileSync(inFolder("echo.img"), disk);
  const machine = await createMachine({ machine: "pc", disks: [inFolder("echo.img")], screens: 1 });
  onTestFinished(() => machine.close());
  await machine.run({ timeout: 0.1 });
  expect(() => machine.typeKeys("café")).toThrow('no "é"');
  machine.typeKeys("Hi, PC");
  machine.pressKeys("ShiftLeft", "Digit1");
  await until(async () => {
    await machine.run({ timeout: 0.1 });
    expect(machine.screenText()).toMatch(/^Hi, PC!$/m);
  });
});

test("--serial 0=file: takes the console off standard output", async () => {
  writeFileSync(inFolder("log"), "from an earlier run");
  const { stdout } = await runCli([...guest, "--serial", `0=file:${inFolder("log")}`, "--send", "HAL."]);
  expect([stdout, readFileSync(inFolder("log"), "utf8")]).toEqual(["", "!IBM"]);
});

test("a serial port on TCP keeps its output for the first client, and ignores a browser", async () => {
  const messages = [];
  const machine = await machineWith({ serial: ["0=tcp:0"] }, messages);
  const port = Number(/127\.0\.0\.1:(\d+)/.exec(messages[0])[1]);
  const exchange = async (text) => Buffer.concat(await connect(port, "127.0.0.1").end(text).toArray()).toString();
  expect(await exchange("POST / HTTP/1.1\r\n\r\n")).toBe("");
  await machine.waitFor("!");
  const heard = exchange("HAL.");
  await machine.run();
  await machine.close();
  expect(await heard).toBe("!IBM");
});

test("-X starts the browser on the viewer's address", async () => {
  writeFileSync(inFolder("browser"), `#!/bin/sh\nprintf %s "$1" > "$0.address"`, { mode: 0o755 });
  const run = startCli([...guest, "-qXY2"], { env: { ...process.env, BROWSER: inFolder("browser") } });
  const [address] = await run.waitFor(/http:\S+\/(?=\n)/, "stderr");
  await until(() => expect(readFileSync(inFolder("browser.address"), "utf8")).toBe(address));
  expect((await fetch(`${address}viewer.js`)).status).toBe(200);
  run.child.stdin.write(".");
  expect((await run.finished).status).toBe(0);
});

test("a port in use gets a clear message", async () => {
  const other = createServer();
  await once(other.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => other.close());
  const { port } = other.address();
  const { status, stderr } = await runCli([...guest, `--view=${port}`]);
  expect(status).toBe(125);
  expect(stderr).toMatch(new RegExp(`^gxemul-ts: .* port ${port}: another program is using it\\.\n.*--view=PORT.*\n$`));
  await expect(machineWith({ serial: [`0=tcp:${port}`] })).rejects.toThrow("another program is using it");
});

test.each([
  [{ screenshot: inFolder("absent/screen.png") }, "no such file or directory"],
  [{ screenshot: folder }, "it is a folder"],
  [{ screenshot: inFolder("bare.png"), machine: "baremips" }, "has no screen"],
  [{ screenshotEvery: 1 }, "Add --screenshot"],
  [{ scaleDown: 0 }, "2 to halve"],
  [{ serial: ["0=udp:7"] }, "N=tcp:PORT"],
  [{ serial: ["9=null"] }, "no serial port 9"],
])("a wrong setting is refused before the run (%#)", async (settings, message) => {
  await expect(machineWith(settings)).rejects.toThrow(message);
});
