import sharp from "sharp";
import { expect, test } from "vitest";
import { click, open, PATIENCE, showsState, startViewer, terminalText, useBrowser } from "../support/browser.ts";
import { drawingGuest } from "../support/drawing.ts";
import { scratchFolder } from "../support/tools.ts";

useBrowser();

const guest = drawingGuest(scratchFolder());
const WINDOWS = [
  [320, 640],
  [390, 844],
  [667, 375],
  [844, 390],
  [768, 1024],
  [1024, 768],
  [1366, 768],
  [1920, 1080],
];

async function resize(page, [width, height]) {
  await page.setViewportSize({ width, height });
  // The terminal measures itself in one frame, and is drawn in the next.
  for (let frame = 0; frame < 3; frame++) await page.evaluate(() => new Promise(requestAnimationFrame));
}

/** Runs in the page. */
function outsideWindow() {
  const parts = [...document.querySelectorAll("button, select, canvas, .hint, .notice, .xterm-screen, #state")];
  const isOutside = ({ left, right, bottom }) => left < 0 || right > innerWidth || bottom > innerHeight;
  const outside = parts.filter((part) => isOutside(part.getBoundingClientRect())).map((part) => part.outerHTML);
  return document.documentElement.scrollWidth > innerWidth ? ["the page", ...outside] : outside;
}

test("nothing overflows in any window, and a phone on its side gives most of its height to one pane", async () => {
  const run = await startViewer(["demo", "x86"]);
  await run.waitFor("demo> ");
  const page = await open(run.address, { viewport: { width: 844, height: 390 } });
  await page.locator(".resolution", { hasText: "640 × 480" }).waitFor();
  expect((await page.locator("canvas").boundingBox()).height).toBeGreaterThan(320);
  await click(page, "Terminal");
  await expect.poll(() => page.locator(".size").innerText(), PATIENCE).toMatch(/^8\d × (19|2\d)$/);
  await resize(page, [1280, 720]);
  await click(page, "Both");

  for (const state of ["Running", "The run has ended"]) {
    if (state !== "Running") run.child.kill();
    await showsState(page, state);
    for (const size of WINDOWS) {
      await resize(page, size);
      expect(await page.evaluate(outsideWindow), `${state} at ${size}`).toEqual([]);
    }
  }
});

test.each([1, 1.25, 1.5, 2])("at a pixel ratio of %d, the font is legible and has its underscores", async (ratio) => {
  const page = await open((await startViewer(guest)).address, { deviceScaleFactor: ratio, colorScheme: "light" });
  // The guest answers a tab with a line feed, and a caret with an underscore.
  await page.keyboard.insertText("\t^^^\t^^^\t^^^\t");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!\n___\n___\n___");
  // Between them, these have every size of the font.
  for (const size of [390, 1024, 1366, 1600, 1920]) {
    await resize(page, [size, 768]);
    const rows = page.locator(".xterm-rows");
    expect(await rows.evaluate((rows) => Number.parseFloat(getComputedStyle(rows).fontSize))).toBeGreaterThanOrEqual(
      13,
    );
    // A strip down the middle of the second column, where only the underscores are.
    const { x, y, width, height } = await rows.getByText("___").first().boundingBox();
    const png = await page.screenshot({ clip: { x: x + width / 2, y, width: 1, height: 4 * height } });
    const shades = await sharp(png)
      .extract({ left: 0, top: 0, width: 1, height: Math.floor(3.5 * height * ratio) })
      .greyscale()
      .raw()
      .toBuffer();
    const strokes = Array.from(shades, (shade) => (shade < 220 ? "#" : " "))
      .join("")
      .match(/#+/g);
    expect(strokes, `at ${size}`).toHaveLength(3);
  }
});

test("the theme is remembered by the next run, which has another address", async () => {
  const page = await open((await startViewer(guest)).address, { colorScheme: "light" });
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await click(page, "Theme");
  const dark = await background();
  page.removeAllListeners("request");
  await page.goto((await startViewer(guest)).address);
  await showsState(page, "Running");
  expect([await background(), dark === light]).toEqual([dark, false]);
});
