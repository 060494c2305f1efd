import { spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { gxemulCommand } from "../../scripts/guests/gxemul.ts";
import { runCli } from "../support/cli.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const source = fileURLToPath(new URL("programs/testmips-probe.c", import.meta.url));
const FLAGS = "-O1 -ffreestanding -nostdlib -static -fno-pic -no-pie -mno-abicalls -G0 -e _start -Wl,--build-id=none";
const MIPS1 = "-march=mips1 -mfp32 -Wl,-Ttext-segment=0x80030000";
const MIPS64 = "-march=mips64 -mabi=64 -msym32 -Wl,-Ttext-segment=0xffffffff80030000";

test.each([
  ["-C R3000 -M 64", `-EL ${MIPS1}`],
  ["-C 4Kc -n 2", `-EB ${MIPS1}`],
  ["-n 3", `-EB ${MIPS64}`],
  ["-C R4400", `-EL ${MIPS64}`],
])("a program sees the same testmips as under GXemul, with %s", async (options, target) => {
  const [program, disk] = ["probe", "disk.img"].map((name) => join(folder, name));
  const compiler = need("mipsel-linux-gnu-gcc", "gcc-mipsel-linux-gnu");
  runTool(compiler, [...`${FLAGS} ${target}`.split(" "), "-o", program, source]);
  const args = ["-q", "-E", "testmips", ...options.split(" "), "-d", disk, program];
  const observe = async (run) => {
    writeFileSync(
      disk,
      Uint8Array.from({ length: 1 << 20 }, (_, i) => i % 251),
    );
    return { output: await run(), sectors: readFileSync(disk).toString("hex", 0, 2048) };
  };

  const original = await observe(async () => {
    const [command, ...rest] = gxemulCommand(args);
    const output = await text(spawn(command, rest, { timeout: 30_000 }).stdout);
    // Its own remarks are in square brackets, on lines of their own.
    return output.replaceAll("\r", "").replace(/^\[.*\]\n/gm, "");
  });
  expect(original.output).toContain("got on");
  expect(await observe(async () => (await runCli(args)).stdout)).toEqual(original);
});
