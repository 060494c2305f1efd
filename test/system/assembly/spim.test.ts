import { expect, test } from "vitest";
import { assemblyRunner } from "../../support/assembly.ts";
import { scratchFolder } from "../../support/tools.ts";
import { literals, services, statements } from "./programs.ts";
import { acceptedForms, acceptedLines, keywords, runSpim } from "./spim.ts";
import { differences, linesOf } from "./trials.ts";

const folder = scratchFolder();
const run = assemblyRunner(folder);
const asSpim = {
  assembly: { dialect: "spim" },
  limits: { instructions: 200_000_000, seconds: 60 },
  confinement: { directory: folder, writable: [folder] },
};
const { mnemonics, directives } = keywords(folder);
const LINES_PER_PROGRAM = 700;
/** SPIM never finishes reading some of the small programs, such as one with UTF-8 in a string. */
const HANG_MS = 2000;
const MINUTES = 60_000;

/** Each key begins a row of "Differences that remain" in docs/assembly.md. */
const INSTRUCTION_DIFFERENCES = {
  "A value at the end of the range": /^(bgt|ble) \S+ 0x7fffffff,|^sub .*, -2147483648 with/,
  "A load whose register is also its base": /^(ld|ulw|ulhu?) \$t8, \S*\(\$t8\)/,
  "$zero or $ra": /^(sd|mtc1\.d|mulou?) \$0,/,
  "Floating-point flags": /^(c\.\S+|bc1\w+) [1-7],|^mov[ft]\S* \S+ \S+ ([1-7]|\$t0) with/,
  "A load that traps": /^u?l\S+ .*\(trapping\): (\w+ is \w+, not 0x0(; |$))+$/,
  "Control registers": /^cfc1 \S+ \$0 /,
};

const PROGRAM_DIFFERENCES = {
  "Arithmetic in a list": /^\.(byte|half|word) (5-2|first-4)$/,
  "Octal escapes": /^\.asciiz? "\\[1-3]\d\d"$/,
  "Where data lie": /^ \/ (\.align 0 \/ \.align 1|\.globl here|size = 3 \/ \.word|\.extern|\.l?comm|\.lab)/,
  "An address outside": /^ \/ \.(k?text|[krs]?data) 4 \//,
  "Control registers": /mfc0 \$t0, \$(8|12)$/,
  "Closing a standard stream": /^li \$a0, 1 \/ li \$v0, 16/,
};

/** What no listed difference explains, and the listed differences that were not met. */
function unexplained(found, listed) {
  const patterns = Object.entries(listed);
  return [
    ...found.filter((each) => !patterns.some(([, pattern]) => pattern.test(each))).slice(0, 50),
    ...patterns.filter(([, pattern]) => !found.some((each) => pattern.test(each))).map(([name]) => `not met: ${name}`),
  ];
}

test(
  "every mnemonic with every shape of operands that SPIM accepts is accepted, and does what it does there",
  async () => {
    const forms = acceptedForms(folder, mnemonics);
    expect(forms.length).toBeGreaterThan(400);
    const accessMemory = new Set(forms.filter(({ shape }) => shape.endsWith("m")).map(({ mnemonic }) => mnemonic));
    const lines = acceptedLines(
      folder,
      forms.map((form) => linesOf(form, accessMemory.has(form.mnemonic))),
    );

    // These would upset the program that tries them, or reach past SPIM's registers, so they are only assembled.
    const isDisruptive = (line) => /^(syscall|eret|rfe|tlb|m[tf]c0|([ls]d|s\.d|m[ft]c1\.d) \$ra)/.test(line);
    const { status } = await run(`main: buffer: jr $ra\n${lines.filter(isDisruptive).join("\n")}`, asSpim);
    expect(status).toBe(0);

    const tried = lines.filter((line) => !isDisruptive(line));
    const ours = async (source) => (await run(source, asSpim)).text;
    const reference = (source) => runSpim(folder, source).text;
    let found = [];
    for (let at = 0; at < tried.length; at += LINES_PER_PROGRAM) {
      found = found.concat(await differences(tried.slice(at, at + LINES_PER_PROGRAM), ours, reference, [0]));
    }
    expect(unexplained(found, INSTRUCTION_DIFFERENCES)).toEqual([]);
  },
  10 * MINUTES,
);

test(
  "every literal, directive and system call that SPIM runs without a complaint gives its output and status",
  async () => {
    const found = [];
    let compared = 0;
    for (const { name, source, input = "" } of [...literals(), ...statements(directives), ...services("spim")]) {
      const reference = runSpim(folder, source, input, HANG_MS);
      if (reference.messages || reference.status === null || reference.text.includes("symbols are undefined")) continue;
      compared++;
      const request = { ...asSpim, input: Buffer.from(input, "latin1") };
      const { text, status } = await run(Buffer.from(source, "latin1"), request).catch((refusal) => refusal);
      if (text !== reference.text || status !== reference.status) found.push(name);
    }
    expect(compared).toBeGreaterThan(900);
    expect(unexplained(found, PROGRAM_DIFFERENCES)).toEqual([]);
  },
  10 * MINUTES,
);
