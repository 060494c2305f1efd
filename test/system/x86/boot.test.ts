import { beforeAll, expect, test } from "vitest";
import { endOf } from "../../../scripts/guests/boot.ts";
import { linuxGuest } from "../../../scripts/guests/linux.ts";
import { runCli } from "../../support/cli.ts";
import { need, scratchFolder } from "../../support/tools.ts";
import { grubDisk, isolinuxCd } from "./boot-media.ts";

const COMMAND_LINE = "console=ttyS0 job=boot";
const folder = scratchFolder();

/** Boots on to Linux, which must get to the end of its job. */
async function boot(...args) {
  const { status, stdout, stderr } = await runCli(["-E", "pc", "--timeout", "200", ...args], { timeout: 300_000 });
  expect(status, `${stdout.slice(-3000)}\n${stderr}`).toBe(0);
  expect(stdout).toContain(endOf("boot"));
  return stdout;
}

let disk = "";
let cd = "";
beforeAll(() => {
  disk = grubDisk(folder, linuxGuest("amd64"), COMMAND_LINE);
  cd = isolinuxCd(folder, linuxGuest("amd64"), COMMAND_LINE);
});

test("GRUB's menu is used from the terminal, and boots Linux from a disk", async () => {
  const output = await boot("-d", disk, "--expect", "The second entry", "--send", "\\x1b[B\\r");
  expect(output).toMatch(/Command line: .* entry=second/);
  expect(output).not.toMatch(/ACPI (BIOS )?(Error|Warning)|Firmware Bug|MP-BIOS bug/);
});

test("ISOLINUX takes a line at its prompt, and boots Linux from a CD, which finds two CPUs in the MP table", async () => {
  const script = ["--expect", "boot: ", "--send", "linux acpi=off\\r", "--expect", "System halted"];
  const output = await boot("-n", "2", "-d", cd, ...script);
  expect(output).toContain("Brought up 1 node, 2 CPUs");
});

test("SeaBIOS boots the GRUB disk too, through virtio", async () => {
  const bios = need("/usr/share/seabios/bios-256k.bin", "seabios");
  const output = await boot("--bios", bios, "-d", `s:${disk}`, "--expect", "The second entry", "--send", "\\r");
  expect(output).toContain("SeaBIOS (version");
});
