/** `--trace-exceptions` against QEMU's `-d int`. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../../support/cli.ts";
import { compileBare } from "../../support/gdb.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();

/** For each match, the numbers in its groups, in the order of their names. */
function facts(text, pattern) {
  return [...text.matchAll(pattern)].map(({ groups }) =>
    Object.keys(groups)
      .sort()
      .map((name) => Number.parseInt(groups[name] ?? "0", name === "code" ? 10 : 16)),
  );
}

const FAMILIES = {
  x86: {
    machine: "pc",
    build: ["i686-linux-gnu", "-Wl,-Ttext=0x100000,-N"],
    qemu: ["qemu-system-i386", "qemu-system-x86"],
    // QEMU has no line for the exception that causes a double or a triple fault.
    ours: /at (?<pc>\w+) .*vector (?<vector>\w+)(?!\w|.*IDT entry 0x0)(, error code (?<error>\w+)( \(.* (?<address>\w+), not)?)?/g,
    theirs: /v=(?<vector>\w+) e=(?<error>\w+) .* pc=(?<pc>\w+) \S+ (CR2=(?<address>\w+))?/g,
    count: 9,
  },
  arm: {
    machine: "virt",
    build: ["arm-linux-gnueabihf", "-marm -mcpu=cortex-a15 -Wl,-Ttext=0x40010000"],
    qemu: ["qemu-system-arm", "qemu-system-arm"],
    ours: /FSR (?<status>\w+) \(\w+ \w+ (?<address>\w+),/g,
    theirs: /DFSR (?<status>\w+) DFAR (?<address>\w+)/g,
    count: 2,
  },
  mips: {
    machine: "malta",
    build: ["mipsel-linux-gnu", "-march=mips32 -mno-abicalls -G0 -Wl,-Ttext-segment=0x80100000"],
    qemu: ["qemu-system-mipsel", "qemu-system-mips"],
    ours: /at (?<pc>\w+) .*: code (?<code>\d+)(, address (?<address>\w+))?/g,
    theirs: /EPC (?<pc>\w+) cause (?<code>\d+)((?<= [1-5])\n.* A (?<address>\w+))?/g,
    count: 6,
  },
};

test.each(Object.keys(FAMILIES))("the log on %s has what QEMU's has", async (family) => {
  const { machine, build, qemu, ours, theirs, count } = FAMILIES[family];
  const kernel = compileBare(...build, join(folder, family), "test/system/programs/faults.S");
  const log = join(folder, "log");
  const options = "-nic none -vga none -display none -no-reboot -d int".split(" ");
  runTool(need(...qemu), [...options, "-D", log, "-M", machine, "-kernel", kernel], { timeout: 60_000 });
  const { stdout } = await runCli(["-E", machine, "--trace-exceptions", kernel]);
  const expected = facts(readFileSync(log, "utf8"), theirs);
  expect(expected).toHaveLength(count);
  expect(facts(stdout, ours), stdout).toEqual(expected);
});
