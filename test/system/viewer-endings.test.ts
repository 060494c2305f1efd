import { mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { READY } from "../../scripts/guests/boot.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import {
  click,
  confirm,
  hintOf,
  open,
  PATIENCE,
  showsState,
  startViewer,
  terminalText,
  tunnelTo,
  useBrowser,
} from "../support/browser.ts";
import { drawingGuest } from "../support/drawing.ts";
import { scratchFolder } from "../support/tools.ts";

useBrowser();

const folder = scratchFolder();
const guest = drawingGuest(folder);

test("a save of Linux shows its progress, is finished after a signal, and resumes with its terminal", async () => {
  const { kernel, initrd } = linuxGuest("mipsel");
  let args = ["-E", "malta", "--initrd", initrd, "-o", "console=ttyS0", kernel];
  for (const signal of ["SIGINT", "SIGTERM"]) {
    const cwd = mkdtempSync(join(folder, signal));
    const run = await startViewer(args, { cwd });
    const page = await open(run.address);
    await expect.poll(() => terminalText(page), PATIENCE).toContain(READY);
    // The bar may be gone again before a test can look for it.
    const bar = await page.locator("progress").evaluateHandle((progress) => ({
      shown: new Promise((resolve) => {
        new MutationObserver(() => progress.checkVisibility() && resolve()).observe(progress.closest("section"), {
          attributes: true,
        });
      }),
    }));
    await click(page, "Save state");
    await bar.evaluate(({ shown }) => shown);
    run.child.kill(signal);
    await page.getByText(`stopped by ${signal}`).waitFor();
    await page.getByText(`Saved ${cwd}`).waitFor();
    const { stdout } = await run.finished;
    expect(stdout.includes(READY)).toBe(!args.includes("--load-state"));
    expect(readdirSync(cwd)).toEqual([expect.stringMatching(/\.snapshot$/)]);
    args = ["--load-state", join(cwd, readdirSync(cwd)[0])];
  }
});

test("one machine of several shows that it is off, and the others run on", async () => {
  const machine = (name) => `machine( name("${name}") type("testmips") byte_order("little") load("${guest.at(-1)}") )`;
  writeFileSync(join(folder, "two.conf"), machine("first") + machine("second"));
  const page = await open((await startViewer([`@${join(folder, "two.conf")}`])).address);
  expect(await confirm(page, "Power off")).toContain("The other machines run on");
  await showsState(page, "Powered off");
  expect(await hintOf(page, "serial")).toContain("This machine has stopped");
  expect(await page.locator("#reset").isDisabled()).toBe(true);

  await click(page, "second");
  await showsState(page, "Running");
  await page.keyboard.type(".");
  await showsState(page, "The run has ended");
  expect(await page.locator("#ending").innerText()).toBe("The guest powered the machine off. The exit status is 0.");
  expect(await hintOf(page, "serial")).toContain("The run has ended");
});

test("the page gives up reconnecting, and tries again when asked", async () => {
  const tunnel = await tunnelTo((await startViewer(guest)).address);
  const page = await open(tunnel.address);
  await page.clock.install();
  tunnel.up = false;
  tunnel.cut();
  await showsState(page, "Reconnecting");
  await page.clock.fastForward(60_000);
  await showsState(page, "Disconnected");
  tunnel.up = true;
  await click(page, "Try again");
  await showsState(page, "Running");
  expect(await page.locator("#ending").isHidden()).toBe(true);
});

test("a machine that the debugger holds is not shown as running", async () => {
  const run = await startViewer(["-V", ...guest]);
  const page = await open(run.address, { state: "In the debugger" });
  run.child.stdin.write("continue\n");
  await showsState(page, "Running");
});
