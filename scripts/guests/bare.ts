/** Builds mix.c to run on a test machine, with no kernel. */
import { join } from "node:path";
import { built, run, SOURCES, type Tool } from "./host.ts";

const COMMON = "-O2 -DBARE -ffreestanding -nostdlib -static -fno-pic -no-pie -Wl,--build-id=none -e _start";
const MIPS = { machine: "testmips", flags: "-march=mips32 -mno-abicalls -G0 -Wl,-Ttext-segment=0x80030000" };

export const BARE_TARGETS: Readonly<Record<string, { machine: string; flags: string; compiler: Tool }>> = {
  mipsel: { ...MIPS, compiler: ["mipsel-linux-gnu-gcc", "gcc-mipsel-linux-gnu"] },
  mips: { ...MIPS, compiler: ["mips-linux-gnu-gcc", "gcc-mips-linux-gnu"] },
  arm: {
    machine: "testarm",
    flags: "-march=armv4 -marm -Wl,-Ttext-segment=0x10000 -Wl,--fix-v4bx",
    compiler: ["arm-linux-gnueabi-gcc", "gcc-arm-linux-gnueabi"],
  },
};

/** The path of the program, built first if it is not up to date. */
export function bareMix(target: string): string {
  const { compiler, flags } = BARE_TARGETS[target];
  const source = join(SOURCES, "mix.c");
  const options = `${COMMON} ${flags}`.split(" ");
  const folder = built(`${target}-bare`, { files: [source], settings: options }, (out) => {
    run(compiler, [...options, "-o", join(out, "mix"), source]);
  });
  return join(folder, "mix");
}
