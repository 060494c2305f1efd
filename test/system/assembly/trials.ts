/** Writes an instruction in many ways, runs each over edge values, and reads back all that it could have changed. */

const INTEGERS = [0, 1, -1, 7, -9, 33, 32767, -32768, 65536, 0x1234_5678, 0x7fff_ffff, -0x8000_0000];
const REALS = [0, -0, 0.5, 1.5, 2.5, 2.75, -0.5, -2.5, -3.5, -2.25, 1e-40, 3e9, -3e9, 3e38, Infinity, -Infinity, NaN];
const LITERALS =
  "0 1 -1 4 7 -9 31 32 1023 32767 32768 -32768 -32769 65535 65536 0x12345678 0x7fffffff -2147483648 0xffff8000 0xffffffff";

/** Each value is the two words of a pair of float registers. The first also goes to an integer register. */
const VALUES = {
  w: INTEGERS.map((value) => ({ value, words: [value, ~value] })),
  s: REALS.map((value) => ({ value, words: [...new Int32Array(Float32Array.of(value, 3).buffer)] })),
  d: [...REALS, 0.1, 1e300].map((value) => ({ value, words: [...new Int32Array(Float64Array.of(value).buffer)] })),
};

const REGISTERS = { r: ["$t0", "$t1", "$t2"], f: ["$f2", "$f4", "$f6"] };
/** $t8 points into `buffer`, $t7 lies 64 KiB below that, and $t6 is 4. */
const ADDRESSES = {
  i: "0x10010008 0x10010005 0",
  l: "buffer buffer+1 buffer+4 buffer+8",
  m: "($t8) 0($t8) 1($t8) 2($t8) 3($t8) 4($t8) -4($t8) -8($t8) 65536($t7) 65537($t7) buffer($t6) buffer+4($t6) 8($0)",
};
const FIELDS = "line after t0 t1 t2 t3 t8 ra hi lo taken cause flags f2 f3 f4 f5 f6 f7 m0 m1 m2 m3".split(" ");
const SHOWN = FIELDS.slice(2);

const product = (lists) => lists.reduce((all, list) => all.flatMap((start) => list.map((x) => [...start, x])), [[]]);

/** The ways to write a form: with every literal or address, and with registers that coincide or are special. */
export function linesOf({ mnemonic, shape }, isMemory) {
  const choices = [...shape].map((kind, at) => {
    if (mnemonic.startsWith("j") && kind === "r") return at === shape.length - 1 ? ["$t9"] : ["$t0", "$ra", "$0"];
    if (kind in REGISTERS) return [REGISTERS[kind][[...shape.slice(0, at)].filter((other) => other === kind).length]];
    if (isMemory && at === shape.length - 1) return ADDRESSES[kind].split(" ");
    return { i: LITERALS.split(" "), l: ["there"], x: ["1.5", "-0.1", "3.0e10", "0.0"] }[kind];
  });
  const plain = product(choices);
  const others = mnemonic.startsWith("j") ? [] : [{ $t1: "$t0" }, { $t2: "$t0" }, { $t1: "$0" }, { $t2: "$0" }];
  // A double in an odd register ends the run in both simulators.
  const odd = /\.d|dc\d/.test(mnemonic) ? [] : [{ $f2: "$f3" }, { $f4: "$f5" }];
  const rare = [{ $t0: "$0" }, { $t0: "$ra" }, ...odd, isMemory ? { $t0: "$t8" } : {}];
  const varied = [...others, ...rare].flatMap((swaps) =>
    plain.filter((_, at) => at % 5 === 0).map((operands) => operands.map((operand) => swaps[operand] ?? operand)),
  );
  return [...new Set([...plain, ...varied].map((operands) => `${mnemonic} ${operands.join(", ")}`.trim()))];
}

/** Two registers get every pair of values. With a literal in the line, a few pairs will do. */
function pairsOf(line) {
  const type = /^\S*\.([sd]) /.exec(line)?.[1] ?? "w";
  const values = VALUES[type];
  const all = !/ -?\d|buffer|\(/.test(line) && line.split("$").length > 2;
  const pairs = all ? product([values, values]) : values.map((value, at) => [values.at(at - 1), value]);
  return { table: `${all ? "all" : "few"}_${type}`, pairs };
}

const lines = (...parts) => parts.flat().join("\n");
const save = (field, from) => `sw ${from}, ${4 * FIELDS.indexOf(field)}($s0)`;

/** $s1 walks a table up to $s2. $s3 is the code to try, $s4 where it ends, and $s5 the next line's start. */
const frame = (flags) =>
  lines(
    "prepare: beq $s1, $s2, next",
    "lw $t0, 0($s1)\nlw $t1, 8($s1)\nmove $t2, $t0\nli $t3, 333\nli $ra, 3131\nli $t6, 4",
    ["$f2, 0", "$f3, 4", "$f4, 8", "$f5, 12", "$f6, 0", "$f7, 4"].map((operands) => `lwc1 ${operands}($s1)`),
    "li $a3, 0",
    [0, 1, 8, 9, 10, 24, 25, 31].map((number) => `mtc1 $0, $f${number}`),
    "la $t8, buffer+8\nlui $t7, 1\nsubu $t7, $t8, $t7",
    [0x84038281, 0x88870605, 0x0c8b0a89, 0x108f8e0d].map((word, at) => `li $v1, ${word | 0}\nsw $v1, buffer+${4 * at}`),
    "li $v1, 111\nmthi $v1\nli $v1, -222\nmtlo $v1\nmtc1 $0, $f22",
    flags.map(
      (flag, at) => `subu $v1, $s2, $s1\nandi $v1, $v1, ${16 << (at & 1)}\nmtc1 $v1, $f20\nc.eq.s ${flag}, $f20, $f22`,
    ),
    "li $s6, 1\nli $k1, 0\njr $s3",
    "next: jr $s5",
    "report:",
    ["t0", "t1", "t2", "t3", "t8", "ra"].map((name) => save(name, `$${name}`)),
    [save("after", "$s4"), save("taken", "$s6"), save("cause", "$k1")],
    ["hi", "lo"].map((name) => `mf${name} $v1\n${save(name, "$v1")}`),
    [2, 3, 4, 5, 6, 7].map((number) => `mfc1 $v1, $f${number}\n${save(`f${number}`, "$v1")}`),
    [0, 1, 2, 3].map((at) => `lw $v1, buffer+${4 * at}\n${save(`m${at}`, "$v1")}`),
    "li $v1, 0",
    flags.map((flag) => `bc1f ${flag}, clear${flag}\nori $v1, $v1, ${1 << flag}\nclear${flag}:`),
    save("flags", "$v1"),
    `li $a0, 1\nmove $a1, $s0\nli $a2, ${4 * FIELDS.length}\nli $v0, 15\nsyscall`,
    "addiu $s1, $s1, 16\nj prepare",
    ".ktext 0x80000180",
    "mfc0 $k1, $13\nsrl $k1, $k1, 2\nandi $k1, $k1, 31\nmtc0 $s4, $14\neret\n",
  );

function programOf(tried, flags) {
  const tables = new Map(tried.map(pairsOf).map(({ table, pairs }) => [table, pairs]));
  return lines(
    `.data\nbuffer: .space 32\nrecord: .space ${4 * FIELDS.length}`,
    [...tables].map(([name, pairs]) =>
      lines(
        `${name}:`,
        pairs.map(([a, b]) => `.word ${[...a.words, ...b.words].join(", ")}`),
        `${name}_end: .word 0`,
      ),
    ),
    ".text\n.globl __start\n__start: la $s0, record",
    tried.map((line, at) =>
      lines(
        `li $v1, ${at}\n${save("line", "$v1")}\nla $s1, ${pairsOf(line).table}\nla $s2, ${pairsOf(line).table}_end`,
        `la $s3, try${at}\nla $s4, there${at}\nla $s5, next${at}\nmove $t9, $s4\nj prepare`,
        `try${at}: ${line.replace("there", `there${at}`)}\nli $s6, 0\nthere${at}: j report\nnext${at}:`,
      ),
    ),
    "li $v0, 10\nsyscall",
    frame(flags),
  );
}

/** For each line, the state after each pair. A line that ends the whole run has fewer, and the rest are run anew. */
async function outcomes(tried, run, flags) {
  const output = Buffer.from(await run(programOf(tried, flags)), "latin1");
  const found = tried.map(() => []);
  let last = 0;
  for (let at = 0; at + 4 * FIELDS.length <= output.length; at += 4 * FIELDS.length) {
    const [line, after, ...words] = FIELDS.map((_, index) => output.readInt32LE(at + 4 * index));
    if (!found[line]) break;
    // Pseudo-instructions differ in length, so an address in the code counts from the end of its line.
    found[line].push(words.map((word) => (Math.abs(word - after) < 64 ? `end${word - after}` : word)));
    last = line;
  }
  const stoppedAt = found[last].length < pairsOf(tried[last]).pairs.length ? last : last + 1;
  if (stoppedAt + 1 >= tried.length) return found;
  return [...found.slice(0, stoppedAt + 1), ...(await outcomes(tried.slice(stoppedAt + 1), run, flags))];
}

const show = (word) => (typeof word === "number" ? `0x${(word >>> 0).toString(16)}` : word);

/** One entry for each line and pair of values on which the two disagree. */
export async function differences(tried, runOurs, runReference, flags) {
  const ours = await outcomes(tried, runOurs, flags);
  const reference = await outcomes(tried, runReference, flags);
  return tried.flatMap((line, index) =>
    pairsOf(line).pairs.flatMap(([a, b], at) => {
      const got = ours[index][at];
      const wanted = reference[index][at];
      const where = `${line} with ${a.value} and ${b.value}`;
      if (!wanted) return `${where}: the reference stops`;
      if (!got) return `${where}: we stop`;
      const wrong = SHOWN.flatMap((field, n) =>
        got[n] === wanted[n] ? [] : `${field} is ${show(got[n])}, not ${show(wanted[n])}`,
      );
      const trap = wanted[SHOWN.indexOf("cause")] === 0 ? "" : " (trapping)";
      return wrong.length > 0 ? `${where}${trap}: ${wrong.join("; ")}` : [];
    }),
  );
}
