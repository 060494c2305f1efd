import { join } from "node:path";
import { expect, test } from "vitest";
import { compileBare, underGdb } from "../../support/gdb.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const MIPS = "-march=mips32 -mno-abicalls -G0 -Wl,-Ttext-segment=0x80010000";
const PORTS = [
  ["MIPS32", "-E testmips -C 4Kc", "mipsel-linux-gnu", MIPS, "s3"],
  ["big-endian MIPS64 with 32-bit code", "-E testmips", "mips-linux-gnu", MIPS, "s3"],
  ["Thumb", "-E testarm -C Cortex-A15", "arm-linux-gnueabihf", "-mthumb", "r9"],
  ["x86-64", "-E pc -n 2", "x86_64-linux-gnu", "-T demo/x86/kernel.ld -Wl,-z,max-page-size=4096", "r13"],
];

test.each(PORTS)(
  "gdb runs back to the store that corrupted a variable on %s",
  async (_, machine, triple, flags, spare) => {
    const program = compileBare(triple, flags, join(folder, triple), "test/system/programs/corrupt.c");
    const { transcript, status } = await underGdb(
      [...machine.split(" "), program],
      [program],
      [
        ...["break kernel_main", "continue", "step", "print count", "next", "next", "next", "print i", "backtrace"],
        ...[`set $${spare} = 77`, "stepi", `print $${spare}`, "watch data.table[2]", "continue", "delete"],
        ...[
          "set var data.table[2] = 5",
          "break check",
          "continue",
          "print data.table[2]",
          "print data.guard",
          "delete",
        ],
        ...["watch data.guard", "reverse-continue", "print i", "print data.guard", "info line *$pc", "delete"],
        ...["reverse-finish", "monitor lookup fill", "info threads", "reverse-continue"],
      ],
    );
    const printed = [...transcript.matchAll(/^\$\d+ = (.*)$/gm)].map(([, value]) => Number(value));
    expect(printed, transcript).toEqual([4, 1, 77, 5, 104, 4, 1234]);
    expect(transcript).toMatch(/#1 .* in kernel_main/);
    expect(transcript).toMatch(/Old value = 0\nNew value = 102/);
    expect(transcript).toMatch(/Old value = 104\nNew value = 1234\n.*\n.*store \*\/.*\/\* call \*\/.* = fill\n/s);
    expect(transcript).toContain(machine.includes("-n 2") ? "(cpu1," : "(cpu0,");
    expect(transcript).toContain("No more reverse-execution history");
    expect(status).toBe(0);
  },
  120_000,
);
