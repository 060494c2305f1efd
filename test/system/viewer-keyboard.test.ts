import { expect, test } from "vitest";
import {
  click,
  hintOf,
  open,
  PATIENCE,
  paste,
  showsState,
  startViewer,
  terminalText,
  useBrowser,
} from "../support/browser.ts";
import { drawingGuest } from "../support/drawing.ts";
import { scratchFolder } from "../support/tools.ts";

useBrowser();

const guest = drawingGuest(scratchFolder());
const clipboardOf = (page) => page.evaluate(() => navigator.clipboard.readText());
const focusOf = (page) => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);

async function openDemo(port) {
  const run = await startViewer(["demo", port]);
  await run.waitFor("demo> ");
  return { run, page: await open(run.address) };
}

/** Returns the names of the stops on the way. */
async function tabTo(page, name, key = "Tab") {
  const stops = [];
  while (stops.at(-1) !== name && stops.length < 40) {
    await page.keyboard.press(key);
    stops.push(await focusOf(page));
  }
  expect(stops).toContain(name);
  return stops;
}

test.each(["arm", "x86"])("the %s demo takes what is typed after a click on its screen", async (port) => {
  const { page } = await openDemo(port);
  await page.locator(".glass").click();
  await page.keyboard.type("echo Hi_{~}x");
  await page.keyboard.press("Backspace");
  await page.keyboard.press("Enter");
  await expect.poll(() => terminalText(page), PATIENCE).toMatch(/^Hi_\{~\}\ndemo>$/m);
});

test("the whole page can be used with the keyboard alone", async () => {
  const { run, page } = await openDemo("x86");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Escape");
  expect(await focusOf(page)).toBe("The guest's keyboard");
  expect(await hintOf(page, "display")).toContain("Ctrl+Alt+G");
  await page.keyboard.press("Control+Alt+g");
  await tabTo(page, "The serial terminal");
  await page.keyboard.type("echo serial\n");
  await run.waitFor("\nserial");
  expect(await hintOf(page, "serial")).toContain("Ctrl+Alt+G");
  await page.keyboard.press("Control+Alt+g");

  await tabTo(page, "The guest's screen", "Shift+Tab");
  await page.keyboard.type("echo screen\n");
  await run.waitFor("\nscreen");
  await page.keyboard.press("Control+Alt+g");
  await page.keyboard.press("Enter");
  expect(await focusOf(page)).toBe("The guest's keyboard");
  await page.keyboard.press("Control+Alt+g");

  expect(await tabTo(page, "Pause", "Shift+Tab")).toEqual(expect.arrayContaining(["Save as PNG", "Theme", "Reset"]));
  for (const state of ["Paused", "Running"]) {
    await page.keyboard.press("Enter");
    await showsState(page, state);
  }
  await tabTo(page, "Power off");
  for (const key of ["Enter", "Tab", "Enter"]) await page.keyboard.press(key);
  await showsState(page, "The run has ended");
  expect((await run.finished).stdout).toMatch(/demo> echo serial\s+serial\s+demo> echo screen\s+screen\s+demo> $/);
});

test("a paste on the screen outlasts a pause, and names the characters that it left out", async () => {
  const { run, page } = await openDemo("x86");
  const lines = ["a", "b", "c"].map((letter) => `${letter}123456789`.repeat(6));
  await paste(page, `${lines.map((line) => `echo ${line}\n`).join("")}echo café 5€\n`);
  await page.getByText("Left out 2 characters that a US keyboard lacks: é €").waitFor();
  await click(page, "Pause");
  await showsState(page, "Paused");
  await click(page, "Resume");
  const answers = async () => (await terminalText(page)).match(/^(\w{40,}|caf.*)$/gm);
  await expect.poll(answers, PATIENCE).toEqual([...lines, "caf 5"]);

  await page.locator(".glass textarea").dispatchEvent("keydown", { code: "BracketLeft", key: "ü" });
  await page.getByText("lacks: ü").waitFor();
  await page.keyboard.insertText("日");
  await page.getByText("lacks: 日").waitFor();

  await paste(page, "\n".repeat(50_000));
  await page.getByText(/Pasting: [\d,]+ characters/).waitFor();
  await page.keyboard.press("Escape");
  await page.getByText("Pasting:").waitFor({ state: "hidden" });
  await page.keyboard.type("echo stopped\n");
  await run.waitFor("\nstopped");
});

test("the terminal passes any character, marks bytes that are not UTF-8, and says when typing is dropped", async () => {
  const page = await open((await startViewer(guest)).address);
  // The guest adds 1 to each byte, which makes another character of the first of these, and none of the second.
  await paste(page, "é¿a");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!Ī\ufffd\ufffdb");
  await click(page, "Pause");
  await showsState(page, "Paused");
  expect(await hintOf(page, "serial")).toContain("Paused");
  await page.keyboard.type("a");
  await page.getByText("so that was not typed").waitFor();
});

test("the usual shortcuts copy a selection, and without one Ctrl+C goes to the guest", async () => {
  const run = await startViewer(guest);
  const page = await open(run.address);
  await page.keyboard.type("HAL");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!IBM");
  for (const keys of ["Control+Shift+C", "Control+Insert", "Control+c"]) {
    await page.evaluate(() => navigator.clipboard.writeText(""));
    await page.locator(".xterm-screen").dblclick({ position: { x: 20, y: 8 } });
    await page.keyboard.press(keys);
    await expect.poll(() => clipboardOf(page), PATIENCE).toBe("!IBM");
  }
  for (const keys of ["Control+c", "Escape", "."]) await page.keyboard.press(keys);
  expect((await run.finished).stdout).toBe("!IBM\x04\x1c");
});
