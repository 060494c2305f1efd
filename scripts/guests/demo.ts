/** How the demo kernel is compiled. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run, type Tool } from "./host.ts";

interface Port {
  readonly compiler: Tool;
  readonly flags: string;
  /** The sources that it shares with some other ports. */
  readonly drivers: readonly string[];
}

/** Each has a folder in demo/, with its sources, a `kernel.ld`, and the `kernel.elf` that ships. */
export const DEMO_PORTS: Readonly<Record<string, Port>> = {
  mips: {
    compiler: ["mipsel-linux-gnu-gcc", "gcc-mipsel-linux-gnu"],
    flags: "-march=mips32 -mfp32 -mno-abicalls -G0 -DIO_BASE=0xa0000000",
    drivers: ["test-machine.c"],
  },
  arm: {
    compiler: ["arm-linux-gnueabihf-gcc", "gcc-arm-linux-gnueabihf"],
    flags: "-mcpu=cortex-a15 -mfpu=vfpv4 -mthumb -DIO_BASE=0",
    drivers: ["test-machine.c"],
  },
  x86: { compiler: ["x86_64-linux-gnu-gcc", "gcc"], flags: "-mno-red-zone -fcf-protection=none", drivers: [] },
};

const DEMO = join(ROOT, "demo");
const PORTABLE = ["main.c", "print.c", "scene.c", "shell.c"];
const FLAGS = [
  "-std=gnu2x -O3 -Wall -Wextra -Werror -ffreestanding -fno-pic -fno-stack-protector -fno-asynchronous-unwind-tables",
  // Plain IEEE arithmetic, so that every port draws the same picture.
  "-fno-math-errno -ffp-contract=off",
  "-nostdlib -static -no-pie -Wl,--build-id=none,-z,max-page-size=4096",
];

export function shippedDemo(port: string): string {
  return join(DEMO, port, "kernel.elf");
}

export function compileDemo(port: string, out: string): void {
  const { compiler, flags, drivers } = DEMO_PORTS[port];
  const own = readdirSync(join(DEMO, port)).filter((name) => /\.[cS]$/.test(name));
  const sources = [...own.sort().map((name) => join(port, name)), ...drivers, ...PORTABLE];
  const options = [...FLAGS, flags].join(" ").split(" ");
  run(compiler, [...options, "-T", join(port, "kernel.ld"), "-o", out, ...sources], { cwd: DEMO });
}
