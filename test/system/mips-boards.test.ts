import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { bootArguments } from "../../scripts/guests/boot.ts";
import { gxemulCommand } from "../../scripts/guests/gxemul.ts";
import { copy } from "../../scripts/guests/host.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { runCli } from "../support/cli.ts";
import { patterned } from "../support/sample-drives.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const [program, disk, cd, tape] = ["probe", "disk.img", "cd.iso", "tape"].map((name) => join(folder, name));
const FLAGS = "-O1 -ffreestanding -nostdlib -static -fno-pic -no-pie -mno-abicalls -G0 -e _start -Wl,--build-id=none";
const IMAGE = patterned(1 << 20);

function compile(name, options) {
  const source = fileURLToPath(new URL(`programs/${name}`, import.meta.url));
  runTool(need("mipsel-linux-gnu-gcc", "gcc-mipsel-linux-gnu"), [
    ...`${FLAGS} ${options}`.split(" "),
    "-o",
    program,
    source,
  ]);
}

/** What a run with fresh images printed, and left at the start of its disk. */
async function observe(run) {
  for (const image of [disk, cd, tape]) writeFileSync(image, IMAGE);
  return { output: await run(), sectors: readFileSync(disk).toString("hex", 0, 2048) };
}

const ours = (args) => observe(async () => (await runCli(args)).stdout);

test.each([
  ["malta", "-EL", "qemu-system-mipsel"],
  ["maltabe", "-EB", "qemu-system-mips"],
])("a program sees the same %s as under QEMU", async (machine, order, qemu) => {
  compile("malta-probe.c", `${order} -march=mips32 -Wl,-Ttext-segment=0x80100000`);
  const options = "-M malta -m 64 -nic none -vga none -display none -monitor none -serial stdio -no-reboot".split(" ");
  const drives = ["-drive", `file=${disk},format=raw`, "-drive", `file=${cd},format=raw,media=cdrom,index=1`];
  const args = [...options, ...drives, "-append", "two words", "-kernel", program];
  const reference = await observe(() => runTool(need(qemu, "qemu-system-mips"), args, { timeout: 60_000 }));
  expect(reference.output.match(/packet data/g)).toHaveLength(2);
  expect(await ours(["-E", machine, "-M", "64", "-d", disk, "-d", cd, "-o", "two words", program])).toEqual(reference);
});

test("a program sees the same DECstation as under GXemul", async () => {
  compile("decstation-probe.c", "-EL -march=mips1 -mfp32 -Wl,-Ttext-segment=0x80030000");
  const args = ["-q", "-e3max", "-M", "32", "-d", disk, "-d", cd, "-d", `t4:${tape}`, "-j", "bsd", "-o", "-s", program];
  const reference = await observe(async () => {
    const [command, ...rest] = gxemulCommand(args);
    const output = await text(spawn(command, rest, { timeout: 60_000 }).stdout);
    // Its own remarks are in square brackets, on lines of their own.
    return output.replaceAll("\r", "").replace(/^\[.*\]\n/gm, "");
  });
  expect(reference.output).toContain("done");
  expect(await ours(args)).toEqual(reference);
});

test.each([
  ["maltael", "24Kf"],
  ["malta64el", "5KEf"],
])("U-Boot for %s starts from the flash, and finds the PCI devices", async (board, model) => {
  const rom = need(`/usr/lib/u-boot/${board}/u-boot.bin`, "u-boot-qemu");
  const session = ["--expect", " # ", "--send", "pci; reset\\r"];
  const { status, stdout } = await runCli(["-E", "malta", "-C", model, "--bios", rom, ...session]);
  expect(stdout).toMatch(/00\.0a\.01 +0x8086 +0x7111/);
  expect(status).toBe(0);
});

test("Linux on Malta uses RAM above 256 MiB, reads a CD, and gets commands that were piped in before it started", async () => {
  const guest = { ...linuxGuest("mips64el"), disk };
  copy(linuxGuest("mips64el").disk, disk);
  writeFileSync(cd, IMAGE);
  const input = "modprobe sr_mod; sleep 1; md5sum /dev/sr0; grep MemTotal /proc/meminfo; exit\n";
  const args = [...bootArguments(guest, []), "-M", "512", "-d", cd];
  const { status, stdout } = await runCli(args, { input, timeout: 550_000 });
  expect(stdout).toContain(`${createHash("md5").update(IMAGE).digest("hex")}  /dev/sr0`);
  expect(Number(/MemTotal: +(\d+)/.exec(stdout)[1])).toBeGreaterThan(400_000);
  expect(status).toBe(0);
});
