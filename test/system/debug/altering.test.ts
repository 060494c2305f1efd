/** The chapters of gdb's manual on stopping and altering. The values follow from the C of alter.c. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { USER_TARGETS, userProgram } from "../../../scripts/guests/user-mode.ts";
import { compileBare, printed, underGdb } from "../../support/gdb.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const source = join(import.meta.dirname, "../programs/alter.c");
const lineOf = (mark) =>
  1 +
  readFileSync(source, "utf8")
    .split("\n")
    .findIndex((line) => line.includes(`/* ${mark} */`));

/** Each command, with the value that it prints, if any. */
const SCRIPT = [
  ["tbreak main"],
  ["continue"],
  ["print add(40, 2)", "42"],
  ["print wide(1LL << 40, 5)", "1099511627781"],
  ["print many(1, 2, 3, 4, 5, 6, 7, 8)", "20"],
  ["print scale(1.5, 3)", "4.5"],
  ["print length(greeting)", "5"],
  ["print swap(pair)", "{first = 4, second = 3}"],
  ["print fill(10).words[7]", "17"],
  ["break *add"],
  ["call add(1, 2)"],
  ["print $pc == &add", "1"],
  ["delete"],
  ["continue"],
  ["hbreak leaf if n == 3"],
  ["continue"],
  ["print counter", "3"],
  ["finish", "6"],
  ["delete"],
  ["break leaf"],
  ["ignore $bpnum 1"],
  ["continue"],
  ["print n", "5"],
  ["return 100"],
  ["delete"],
  ["watch counter"],
  ["continue"],
  ["print counter", "16"],
  ["delete"],
  ["up"],
  ["print sum", "120"],
  ["down"],
  ["rwatch table[2]"],
  ["set var table[2] = 7"],
  ["continue"],
  ["delete"],
  [`advance ${lineOf("skipped")}`],
  ["print seen", "7"],
  [`break ${lineOf("landing")}`],
  [`jump ${lineOf("landing")}`],
  ["print seen", "7"],
  ["step"],
  ["print a", "180"],
  ["delete"],
  ["awatch seen"],
  ["continue"],
  ["delete"],
  ["tbreak done"],
  ["continue"],
  ["print seen", "188"],
  ["dump binary value DUMP table"],
  ["set var table = {1, 2, 3, 4}"],
  ["restore DUMP binary (long)&table"],
  ["print table", "{11, 22, 7, 44}"],
  ["find /w table, +16, 44"],
  ["print $_ == &table[3]", "1"],
  ["compare-sections .text"],
  ["break leaf if n == 6"],
  ["reverse-continue"],
  ["print counter", "10"],
  ["print table[2]", "33"],
  ["delete"],
  ["tbreak done"],
  ["continue"],
  ["print seen", "188"],
];

/** gdb takes code that is built for either width of FPU, as Debian's MIPS compilers do by default, to use none. */
const FPU = "set mipsfpu double";

async function follow(args, program, { first = [], last = [] } = {}) {
  const script = [...first, ...SCRIPT, ...last];
  const commands = script.map(([command]) => command.replace("DUMP", join(folder, "dump")));
  const result = await underGdb(args, [program], commands, 40_000, [FPU]);
  expect(printed(result.transcript), result.transcript).toEqual(script.flatMap(([, value]) => value ?? []));
  expect(result.transcript).toMatch(/Section \.text.*: matched/);
  expect(result.transcript).not.toMatch(/SIG[A-Z]+|Could not|Cannot/);
  return result;
}

/** gdb calls malloc to pass a string. */
const hosted = (architecture) =>
  userProgram(architecture, "alter", source, ["-g", "-static", "-DHOSTED", "-Wl,-u,malloc"]);

const MIPS = "-mno-abicalls -G0 -Wl,-Ttext-segment=0x80010000";
const MIPS64 = "-march=mips64 -mno-abicalls -G0 -Wl,-Ttext-segment=0xffffffff80010000";
const ARM = "-mcpu=cortex-a15 -Wl,-Ttext=0x40010000";
const PC = "-Wl,-Ttext-segment=0x100000";
const MACHINES = [
  ["little-endian MIPS32", "-E malta", "mipsel-linux-gnu", `-march=mips32 ${MIPS}`],
  ["big-endian 32-bit code on a MIPS64", "-E maltabe -C 5KEf", "mips-linux-gnu", `-march=mips32 ${MIPS}`],
  ["big-endian MIPS64", "-E testmips -C 5KEf", "mips64-linux-gnuabi64", MIPS64],
  ["an R3000", "-E 3max", "mipsel-linux-gnu", `-march=mips1 -mfp32 ${MIPS}`],
  ["ARM", "-E virt -n 2", "arm-linux-gnueabihf", `-marm ${ARM}`],
  ["Thumb", "-E virt", "arm-linux-gnueabihf", `-mthumb ${ARM}`],
  ["an i386", "-E pc", "i686-linux-gnu", PC],
  ["an x86-64", "-E pc", "x86_64-linux-gnu", PC],
];

test.each(MACHINES)("gdb loads, stops and alters %s", async (_, machine, triple, flags) => {
  const program = compileBare(triple, flags, join(folder, "bare"), source);
  const { status } = await follow(machine.split(" "), program, { first: [["load"]] });
  expect(status).toBe(0);
});

test.each([
  ["armhf", "set $q1.u32[3] = 0x3ff80000", "print/x $s7 == 1.9375", "print $q1.f64[1]"],
  ["amd64", "set $xmm1.v4_int32[3] = 0x3ff80000", "print/x $xmm1.v4_float[3] == 1.9375", "print $xmm1.v2_double[1]"],
])("gdb changes one lane of a vector on %s", async (architecture, change, ...looks) => {
  const program = hosted(architecture);
  const { transcript } = await underGdb(["run", program], [program], [change, "stepi", ...looks]);
  expect(printed(transcript), transcript).toEqual(["0x1", "1.5"]);
});

test.each(Object.keys(USER_TARGETS))("gdb stops and alters a Linux program on %s", async (architecture) => {
  const program = hosted(architecture);
  const last = [['print length("a string")', "8"], ["continue"], ["print $_exitcode", "188"]];
  expect((await follow(["run", program], program, { last })).status).toBe(188);
});
