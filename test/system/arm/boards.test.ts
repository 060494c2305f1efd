import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import sharp from "sharp";
import { expect, test } from "vitest";
import { linuxGuest } from "../../../scripts/guests/linux.ts";
import { runCli } from "../../support/cli.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const source = fileURLToPath(new URL("../programs/arm-probe.c", import.meta.url));

function buildProbe(architecture, ram, address = ram) {
  const file = join(folder, `probe-${architecture}-${address}`);
  const flags = `-march=${architecture} -marm -O1 -DRAM=${ram}u -ffreestanding -nostdlib -static -fno-pic -no-pie`;
  const link = `-Wl,--build-id=none,-N,-Ttext=${address.toString(16)},--no-warn-rwx-segments`;
  runTool(need("arm-linux-gnueabi-gcc", "gcc-arm-linux-gnueabi"), [...flags.split(" "), link, "-o", file, source]);
  return file;
}

test.each([
  ["versatilepb", "arm926", "armv5te", 0],
  ["versatilepb", "arm1176", "armv6k", 0],
  ["virt", "cortex-a15", "armv7ve", 0x4000_0000],
])("on %s, the MMU and exceptions of a %s do what they do in QEMU", async (machine, cpu, architecture, ram) => {
  const probe = buildProbe(architecture, ram, ram && ram + 0x1_0000);
  const options = `-M ${machine} -cpu ${cpu} -nic none -display none -serial null -monitor none -semihosting`;
  const qemu = spawnSync(need("qemu-system-arm", "qemu-system-arm"), [...options.split(" "), "-kernel", probe], {
    encoding: "utf8",
    timeout: 60_000,
    env: { ...process.env, QEMU_AUDIO_DRV: "none" },
  });
  const { status, stdout } = await runCli(["-q", "-E", machine, "-C", cpu, "--semihosting", probe]);
  expect(stdout).toBe(qemu.stderr.slice(qemu.stderr.indexOf("banks")));
  expect([status, qemu.status]).toEqual([42, 42]);
});

test("a raw file, a uImage and a compressed uImage start as the ELF file does", async () => {
  const elf = buildProbe("armv7ve", 0x4000_0000, 0x4001_0000);
  const [raw, packed] = [`${elf}.bin`, `${elf}.gz`];
  runTool(need("arm-linux-gnueabihf-objcopy", "binutils-arm-linux-gnueabihf"), ["-Obinary", elf, raw]);
  writeFileSync(packed, gzipSync(readFileSync(raw)));
  const wrap = (file, compression) => {
    const header = `-A arm -O linux -T kernel -C ${compression} -a 0x40010000 -e 0x40010000`.split(" ");
    runTool(need("mkimage", "u-boot-tools"), [...header, "-d", file, `${file}.uImage`]);
    return `${file}.uImage`;
  };
  const files = [elf, raw, `0x40010000:${raw}`, wrap(raw, "none"), wrap(packed, "gzip")];
  const runs = await Promise.all(files.map((file) => runCli(["-q", "-E", "virt", "--semihosting", file])));
  for (const { status, stdout } of runs) expect({ status, stdout }).toEqual({ status: 42, stdout: runs[0].stdout });
});

test("U-Boot runs as the firmware of virt, and reads its disks in order", async () => {
  const disks = ["first", "second"].flatMap((name) => {
    writeFileSync(join(folder, name), `the ${name} disk`.padEnd(4096, "\0"));
    return ["-d", join(folder, name)];
  });
  const commands = "virtio dev 1; virtio read 41000000 0 1; md.b 41000000 10; poweroff\\r";
  const script = ["--expect", "autoboot", "--send", "\\r", "--expect", "=> ", "--send", commands];
  const bios = need("/usr/lib/u-boot/qemu_arm/u-boot.bin", "u-boot-qemu");
  const { status, stdout } = await runCli(["-E", "virt", "--bios", bios, ...disks, ...script]);
  expect(stdout).toContain("the second disk");
  expect(status).toBe(0);
});

test("Linux's framebuffer console shows in a screenshot", async () => {
  const { kernel, initrd } = linuxGuest("armhf");
  const picture = join(folder, "console.png");
  // The console's background colours, as a text and two bands.
  const paint =
    "printf '\\\\033[44m\\\\033[2J\\\\033[H\\\\033[41m\\\\033[K\\\\nhello' > /dev/tty0; sleep 1; poweroff -f\\r";
  const boot = ["-E", "virt", "--initrd", initrd, "-o", "console=ttyAMA0 quiet", kernel, "--screenshot", picture];
  const { status } = await runCli([...boot, "--expect", "# ", "--send", paint], { timeout: 300_000 });
  expect(status).toBe(0);
  const { data, info } = await sharp(picture).removeAlpha().raw().toBuffer({ resolveWithObject: true });
  const pixel = (x, y) => data.toString("hex", 3 * (y * info.width + x), 3 * (y * info.width + x + 1));
  expect([info.width, info.height, pixel(500, 8), pixel(500, 400)]).toEqual([1024, 768, "aa0000", "0000aa"]);
  expect(Array.from({ length: 40 }, (_, x) => pixel(x, 24))).toContain("aaaaaa");
});
