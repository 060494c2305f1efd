/** The viewer's page, in Chromium. */
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { type Browser, chromium } from "playwright-core";
import sharp from "sharp";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { startCli } from "./cli.ts";
import { need } from "./tools.ts";

export const PATIENCE = { timeout: 60_000, interval: 200 };
const OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
const CLIPBOARD = ["clipboard-read", "clipboard-write"];
let browser: Browser;

/** Gives the tests of a file a browser. */
export function useBrowser() {
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: need("chromium", "chromium"), args: OFFLINE });
  });
  afterAll(() => browser?.close());
}

export async function startViewer(args, options = {}) {
  const run = startCli([...args, "--view", "--timeout", "400"], { timeout: 400_000, ...options });
  onTestFinished(() => run.child.kill());
  const [address] = await run.waitFor(/http:\S+\/(?=\n)/, "stderr");
  return { ...run, address };
}

/** Opens the page, and fails the test on any error in it, or any request that leaves its own address. */
export async function open(address, { state = "Running", ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, permissions: CLIPBOARD, ...options });
  const faults = [];
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(address);
  await showsState(page, state);
  return page;
}

export const showsState = (page, state) => page.locator("#state", { hasText: state }).waitFor();
export const terminalText = async (page) => (await page.locator(".xterm-rows:visible").innerText()).trim();
export const click = (page, name) => page.getByRole("button", { name, exact: true }).last().click();
export const rgbOf = (png) => sharp(png).removeAlpha().raw().toBuffer();

export async function canvasPixels(page) {
  const url = await page.locator("canvas:visible").evaluate((canvas) => canvas.toDataURL());
  return rgbOf(Buffer.from(url.split(",")[1], "base64"));
}

/** Passes connections on to the viewer, as a tunnel would, until they are cut. */
export async function tunnelTo(address) {
  const url = new URL(address);
  const port = Number(url.port);
  const sockets = [];
  const tunnel = { up: true, cut: () => sockets.splice(0).map((socket) => socket.destroy()) };
  const server = createServer((near) => {
    if (!tunnel.up) return near.destroy();
    const far = connect(port, "127.0.0.1");
    for (const socket of [near, far]) sockets.push(socket.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close() && tunnel.cut());
  url.port = server.address().port;
  return Object.assign(tunnel, { address: url.href });
}

export const hintOf = (page, card) => page.locator(`.${card} .hint:visible`).innerText();

export async function paste(page, text) {
  await page.evaluate((text) => navigator.clipboard.writeText(text), text);
  await page.keyboard.press("Control+Shift+V");
}

/** Presses a button that asks first, and agrees. Returns what it said. */
export async function confirm(page, name) {
  await click(page, name);
  const question = await page.locator("dialog[open]").innerText();
  await page.locator("dialog [value=yes]").click();
  return question;
}
