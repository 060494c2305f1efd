import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { READY } from "../../scripts/guests/boot.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import {
  canvasPixels,
  click,
  confirm,
  open,
  PATIENCE,
  rgbOf,
  showsState,
  startViewer,
  terminalText,
  tunnelTo,
  useBrowser,
} from "../support/browser.ts";
import { startCli } from "../support/cli.ts";
import { drawingGuest, patternAt, pixelsOf } from "../support/drawing.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
/** Set VIEWER_PICTURES to a folder to keep pictures of the page. The README's comes from there. */
const pictures = process.env.VIEWER_PICTURES;
const keepPicture = (page, name) => pictures && page.screenshot({ path: join(pictures, name) });

useBrowser();

test("the page shows exact pixels, types in the terminal, reconnects, pauses, saves and powers off", async () => {
  const pattern = pixelsOf(640, 480, patternAt);
  const run = await startViewer(drawingGuest(folder));
  await run.waitFor("!");
  const tunnel = await tunnelTo(run.address);
  const page = await open(tunnel.address, { colorScheme: "light" });
  await expect.poll(async () => (await canvasPixels(page)).equals(pattern), PATIENCE).toBe(true);

  await page.keyboard.type("HAL");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!IBM");
  await keepPicture(page, "light.png");

  tunnel.up = false;
  tunnel.cut();
  await showsState(page, "Reconnecting");
  run.child.stdin.write("123");
  await run.waitFor("234");
  await page.locator("canvas").evaluate((canvas) => canvas.getContext("2d").reset());
  tunnel.up = true;
  await showsState(page, "Running");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!IBM234");
  await expect.poll(async () => (await canvasPixels(page)).equals(pattern), PATIENCE).toBe(true);

  await click(page, "Pause");
  await showsState(page, "Paused");
  await page.locator("#speed", { hasText: /^0\.0 MIPS/ }).waitFor();
  await click(page, "Resume");
  await showsState(page, "Running");

  const [download] = await Promise.all([page.waitForEvent("download"), click(page, "Save as PNG")]);
  expect((await rgbOf(readFileSync(await download.path()))).equals(pattern)).toBe(true);

  expect(await confirm(page, "Reset")).toContain("the run goes on");
  await run.waitFor("234!");
  expect(await confirm(page, "Power off")).toContain("That ends the run");
  await showsState(page, "The run has ended");
  expect(await page.locator("#ending").innerText()).toBe("Power off was pressed. The exit status is 0.");
  expect((await run.finished).status).toBe(0);
});

test("a line feed with no carriage return starts a new line, as on the host's terminal", async () => {
  const page = await open((await startViewer(drawingGuest(folder))).address);
  await page.locator(".xterm:visible").click();
  // The guest answers each character with the next, so a tab with a line feed.
  await page.keyboard.type("a");
  await page.keyboard.press("Tab");
  await page.keyboard.type("b");
  await expect.poll(() => terminalText(page), PATIENCE).toMatch(/c$/);
  expect(await terminalText(page)).toBe("!b\nc");
});

test("every machine of a run is listed, and names and output stay text", async () => {
  const markup = "<img src=x><b>";
  const machine = (name) => `machine( name("${name}") type("testmips") byte_order("little") load("${program}") )`;
  const program = drawingGuest(folder).at(-1);
  writeFileSync(join(folder, "two.conf"), `${machine("first")}\n${machine(markup)}`);
  const page = await open((await startViewer([`@${join(folder, "two.conf")}`])).address);
  expect(await page.locator("#machines button").allTextContents()).toEqual(["first", markup]);

  await click(page, markup);
  await page.keyboard.type(";a=");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!<b>");
  expect(await page.locator("img, b").count()).toBe(0);
  await click(page, "first");
  await expect.poll(() => terminalText(page), PATIENCE).toBe("!");
});

test("Linux on virt shows its framebuffer console", async () => {
  const { kernel, initrd } = linuxGuest("armhf");
  const run = await startViewer(["-E", "virt", "--initrd", initrd, "-o", "console=ttyAMA0 quiet", kernel]);
  await run.waitFor(READY);
  const page = await open(run.address);
  await page.locator(".resolution", { hasText: "1024 × 768" }).waitFor();
  run.child.stdin.write("printf '\\033[41m\\033[2J' > /dev/tty0\r");
  const centre = (canvas) => [...canvas.getContext("2d").getImageData(512, 384, 1, 1).data];
  await expect.poll(() => page.locator("canvas").evaluate(centre), PATIENCE).toEqual([0xaa, 0, 0, 0xff]);
});

test("Linux on Malta shows its framebuffer console, and takes the page's keyboard and mouse", async () => {
  const { kernel, initrd } = linuxGuest("mipsel");
  const options = "console=ttyS0 console=tty0 video=800x600";
  const run = await startViewer(["-E", "malta", "--initrd", initrd, "-o", options, kernel]);
  await run.waitFor("frame buffer device");
  const page = await open(run.address, { colorScheme: "dark", viewport: { width: 1510, height: 770 } });
  await page.locator(".resolution", { hasText: "800 × 600" }).waitFor();
  const enter = (command) => page.keyboard.type(`${command}\n`, { delay: 10 });

  await enter('echo "typed: $((6*7))" > /dev/ttyS0');
  await run.waitFor("typed: 42");
  await expect.poll(() => terminalText(page), PATIENCE).toContain("typed: 42");
  // Its console keeps its characters in /dev/vcs.
  await enter("grep -o 'guest: r[a-z ]*y on [a-z]*' /dev/vcs > /dev/ttyS0");
  await run.waitFor(READY);
  if (pictures) await enter("clear; uname -a; head -12 /proc/cpuinfo; free; ls --color / /bin/[a-d]*");
  if (pictures) await page.waitForTimeout(4000);
  await keepPicture(page, "dark.png");

  // A German keyboard has z where a US one has y, and a slash above the 7. Its caret is a dead key.
  await page.keyboard.type("echo de:");
  const field = page.locator(".glass textarea");
  const german = [
    ["KeyY", "z"],
    ["ShiftLeft", "Shift"],
    ["Digit7", "/"],
  ];
  for (const type of ["keydown", "keyup"])
    for (const [code, key] of german) await field.dispatchEvent(type, { code, key });
  await page.keyboard.insertText("^");
  await enter(" > /dev/ttyS0");
  await run.waitFor("de:z/^");

  // The colour that the console has for red.
  await enter("printf '\\033[41m\\033[2J'");
  const centre = (canvas) => [...canvas.getContext("2d").getImageData(400, 300, 1, 1).data];
  await expect.poll(() => page.locator("canvas").evaluate(centre), PATIENCE).toEqual([0xaa, 0, 0, 0xff]);

  await field.evaluate((element) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", "modprobe psmouse; sleep 2; echo 'Pasted'_{~} > /dev/ttyS0\r\n");
    element.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
  });
  await run.waitFor("Pasted_{~}");

  await enter("(echo listening; od -An -tx1 -N3) < /dev/input/mice > /dev/ttyS0");
  await run.waitFor("listening");
  await click(page, "Capture the mouse");
  await page.getByText("Press Esc to release the mouse.").waitFor();
  await page.mouse.down();
  await run.waitFor(" 09 00 00");
  await page.mouse.up();
  await page.evaluate(() => document.exitPointerLock());

  expect(await confirm(page, "Ctrl-Alt-Del")).toMatch(/without --reboot .* ends the run/);
  await showsState(page, "The run has ended");
  expect(await page.locator("#ending").innerText()).toContain("The guest asked to restart");
  expect((await run.finished).stdout).toContain("Restarting system");
});

test("Save state writes a snapshot that resumes, with what the terminal showed", async () => {
  const path = join(folder, "from the viewer");
  const run = await startViewer([...drawingGuest(folder), "--save-state", path]);
  await run.waitFor("!");
  const page = await open(run.address);
  await page.getByRole("button", { name: "Save state" }).click();
  await page.getByText(`Saved ${path}`).waitFor();
  const resumed = startCli(["--load-state", path, "--send", "HAL", "--expect", "IBM"]);
  expect(await resumed.finished).toMatchObject({ status: 0, stdout: "IBM" });
  const again = await open((await startViewer(["--load-state", path])).address);
  await again.keyboard.type("HAL");
  await expect.poll(() => terminalText(again), PATIENCE).toBe("!IBM");
});

test.each([3, -2])("under -Y %i, the saved PNG has the pixels of --screenshot", async (factor) => {
  const path = join(folder, `${factor}.png`);
  const run = await startViewer([...drawingGuest(folder), `-Y${factor}`, "--screenshot", path]);
  await run.waitFor("!");
  const page = await open(run.address);
  await page.keyboard.type(".");
  await run.finished;
  await showsState(page, "The run has ended");
  const [download] = await Promise.all([page.waitForEvent("download"), click(page, "Save as PNG")]);
  expect((await rgbOf(await download.path())).equals(await rgbOf(path))).toBe(true);
});
