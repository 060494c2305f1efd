/** Small whole programs: every directive, every way to write a literal, and every system call with odd input. */

const words = (text) => text.trim().split(/\s+/);
const rows = (text) =>
  text
    .trim()
    .split(/\s*\n\s*/)
    .map((row) => row.replaceAll(" / ", "\n"));
const call = (number) => `li $v0, ${number}\nsyscall`;
const show = (register) => `move $a0, ${register}\n${call(1)}\nli $a0, 32\n${call(11)}`;
const dump = (label, length) => `li $a0, 1\nla $a1, ${label}\nli $a2, ${length}\n${call(15)}`;
const program = (data, text) => `.data\n${data}\n.text\n.globl __start\n__start:\n${text}\n${call(10)}\n`;

const INTEGERS = [
  ...words(String.raw`0 -0 +5 -5 007 010 -010 08 0177777 037777777777 0x1f 0X1F 0xAbCd -0x10 +0x10 0x0000000012 0b101
    127 128 255 256 -128 -129 65535 65536 -32769 2147483647 2147483648 -2147483648 -2147483649 4294967295 4294967296
    99999999999 0x80000000 0xffffffff -0x80000000 -0xffffffff 0x100000001 1+2 5-2 1+-2 2*3 7/2 (4) (1+2) -(3) --3 1e2 1.0 1.5
    'a' '0' '#' ',' ';' ':' '"' '\n' '\t' '\r' '\0' '\b' '\f' '\a' '\v' '\\' '\'' '\"' '\101' '\377' '\x41' '\q' ''' -'a' 'a'+1
    first first+4 first-4 4+first first+0x10 last-first`),
  ...["' '", "1 + 2", "5 - 2", "5 -2", "5 +2", "first + 4", "first +4", "first - 4", "first -4", "first+ 4", "8 >> 1"],
  "'\xe9'",
];
const REALS =
  words(`0 1 -1 010 0x10 0.0 -0.0 -0 1.5 +1.5 -1.5 1. -1. .5 -.5 +.5 00.5 010.5 1e3 1E3 1e+3 1e-3 1.e3 1.5e3 1.5E-3 .5e1
  0.1 16777217 16777217.0 1.00000005960464477539062500001 3.4028235e38 3.5e38 1e-45 1.0e-46 1.0e39 1.0e309 4.9e-324 1.5f 1.5d 1,5
  2147483648 0xffffffff 'a' NaN Infinity -Infinity inf 0x1.8p1`);
const STRINGS = [
  ...words(String.raw`"" "a" "#" "a;b" "a,b" "a:b" "'" "\n\t" "\r" "\0" "a\0b" "\b" "\f" "\a" "\v" "\e" "\\" "\\n" "\"" "\'" "\?" "\q" "\N" "\T"
    "\1" "\12" "\012" "\101" "\177" "\200" "\377" "\400" "\08" "\00" "\x41" "\X41" "\x4" "\xg" "\u0041" "%d" "a","b" "a""b" 65`),
  ...['"a" "b"', '"a\tb"', '"a"\n"b"', '"a",\n"b"', '"caf\xe9"', '"caf\xc3\xa9"', '"a":2'],
];

const IN_DATA = rows(`
  .word 1, 2 3,, 4,
  .word 1 / 2, 3
  .word 1, / 2
  .word / 5
  .word
  .byte
  .asciiz
  .WORD 7
  .Asciiz "a"
  .wor 7
  .word 7:3
  .word 7 : 3, 8
  .word 7:0
  .word first:2
  .byte 7:3
  .half -7:3
  .byte 'a':3
  .float 1.5:2
  .double 1.5:2
  .float 1.5, 2.5 3.5
  .double 1.5, 2.5 / 3.5
  .half 1 / .double 1.0 / .byte 2 / .float 1.0
  .align 0 / .word 1 / .half 2 / .double 1.0
  .align 0 / .data / .word 1
  .align 0 / .align 1 / .word 1
  .align 0 / .align 1 / .byte 1 / .word 1
  .align 1 / .byte 2
  .align 2 / .byte 2
  .align 3 / .byte 2
  .align 4 / .byte 2
  .align 12
  .align 2 / .space 3
  .space 0
  .space 0 / .word 1
  .space 5
  .space 010
  .space 0x10
  .space 'a'
  .space 2+3
  .space 2*3
  .space 2, 3
  other: / .word 1
  other: more: .word 1
  other : .word 1
  a.b$c_1: .word 1 / .word a.b$c_1
  $L1: .word 1 / .word $L1
  .L1: .word 1 / .word .L1
  b: .word b
  add: .word add
  .globl here / .word 1
  .globl here, last
  .extern other 8 / .word other
  .extern other, 3 / .extern more, 4 / .word other, more
  .extern other 0 / .word other
  .comm other 8 / .word other
  .comm other, 3 / .comm more, 4 / .word other, more
  .lcomm other 8 / .word other
  .lcomm other, 3 / .lcomm more, 4 / .word other, more
  .lab other / .word other
  .data 0x10010020 / .word 1
  .data 0x10010021 / .word 1
  .data 268501024 / .word 1
  .data 0x10000000 / other: .word 1 / .data 0x10010010 / .word other
  .rdata / .word 1
  .sdata / .word 1
  .rdata 0x10010020 / .word 1
  .sdata 0x10010020 / .word 1
  .kdata / other: .word 1 / .data / .word other
  .kdata 0x90000100 / other: .word 1 / .data / .word other
  .ktext / other: nop / .data / .word other
  .ktext 0x80000100 / other: nop / .data / .word other
  .text 0x00400000 / other: nop / .data / .word other
  size = 3 / .word size
  size=3 / .space size
  size = 3 / size = 4 / .word size
  .word 1; .word 2
  .eqv SIZE 3 / .word SIZE:SIZE
  .eqv SIZE, 3 / .space SIZE
  .eqv LIST 1, 2 / .byte LIST
  .eqv TEXT "a b" / .asciiz TEXT
  .eqv KIND .half / KIND 7
  .macro two(%a, %b) / .byte %a, %b / .end_macro / two(1, -2) / two 3 4
  .macro two %a %b / .byte %a, %b / .end_macro / two('a', 0x10)
  .macro one($a) / .byte $a / .end_macro / one(5)
  .macro none() / .byte 1 / .end_macro / none() / none
  .macro text(%s) / inner: .asciiz %s / .word inner / .end_macro / text("a") / text("b")
  .macro real(%x) / .float %x / .end_macro / real(-1.5)
  .macro pair / one: .byte 1 / .word one / .end_macro pair / pair / pair
`);

const IN_TEXT = rows(`
  LI $t0, 5
  li $T0, 5
  li $8, 5
  li $t0,5,
  li,$t0,,5
  li $s8, 5 / move $t0, $fp
  li $kt0, 5 / move $t0, $k0
  li $r8, 5
  li $08, 5
  .set noat / li $at, 5 / move $t0, $1 / .set at
  li $t0, 5; li $t0, 6
  li $t0, 5#6
  move $t0, $gp
  la $t0, ( $gp )
  la $t0, 4 ($gp)
  la $t0, +4($gp)
  la $t0, 'a'($gp)
  la $t0, 010($gp)
  la $t0, first+4($gp)
  la $t0, first-4($gp)
  la $t0, 4+first($gp)
  la $t0, (first)
  la $t0, (4)($gp)
  lui $t0, first>>16
  size = 8 / li $t0, size
  size = 8 / la $t0, size($gp)
  size = 8 / addi $t0, $0, size
  li $t0, 1 / b add / li $t0, 2 / add: nop
  li $t0, 1 / b b / li $t0, 2 / b: nop
  li $t0, 1 / j over+4 / over: li $t0, 2 / nop
  li $t0, 1 / beq $0, $0, 1 / li $t0, 2 / nop
  li $t0, 1 / beq $0, $0, 8 / li $t0, 2 / nop
  .word 0x34080005
  .align 3 / li $t0, 5
  .eqv R $t0 / li R, 5
  .eqv FIVE li $t0, 5 / FIVE
  .macro set(%r, %v) / li %r, %v / .end_macro / set($t0, -5)
  .macro do(%op) / %op $t0, $gp, $gp / .end_macro / do(addu)
  .macro go(%to) / b %to / .end_macro / li $t0, 1 / go(over) / li $t0, 2 / over: nop
  .macro inner / li $t0, 5 / .end_macro / .macro outer(%m) / %m / .end_macro / outer(inner)
  .macro li(%r) / li %r, 5 / .end_macro / li($t0)
  .macro own / b in / li $t0, 2 / out: in: nop / .end_macro / li $t0, 1 / own / own
  mfc0 $t0, $12
  mfc0 $t0, $13
  li $t1, 64 / mtc0 $t1, $14 / mfc0 $t0, $14
  li $t1, 64 / mtc0 $t1, $8 / mfc0 $t0, $8
  la $t1, over / mtc0 $t1, $14 / li $t0, 1 / eret / li $t0, 2 / over: nop
`);

const DIRECTIVE_OPERANDS = [
  "",
  "4",
  "other",
  "other 4",
  "4 4",
  '"a"',
  '4 "a"',
  "$sp 4 $ra",
  "4 4 4",
  "$t0 $t1",
  "$t0 4 4",
  "noreorder",
];

/** Shows $t0, where the labels on either side of `data` are, and the bytes there. */
function layout(data, text = "") {
  const places = ["here", "last"].map((label) => `la $t0, ${label}\n${show("$t0")}`).join("\n");
  const source = program(
    `first: .byte 1\nhere: ${data}\nlast: .byte 0x7e`,
    `li $t0, 0\n${text}\n${show("$t0")}\n${places}\n${dump("first", 48)}`,
  );
  return { name: (text || data).replaceAll("\n", " / "), source };
}

export const literals = () => [
  ...INTEGERS.flatMap((value) => [
    ...[".byte", ".half", ".word"].map((directive) => layout(`${directive} ${value}`)),
    ...["li $t0,", "la $t0,", "addiu $t0, $0,", "ori $t0, $0,"].map((start) => layout("", `${start} ${value}`)),
  ]),
  ...REALS.flatMap((value) => [
    ...[".float", ".double"].map((directive) => layout(`${directive} ${value}`)),
    layout("", `li.s $f0, ${value}\nmfc1 $t0, $f0`),
    layout("", `li.d $f0, ${value}\nmfc1 $t0, $f1`),
  ]),
  ...STRINGS.flatMap((value) => [".ascii", ".asciiz"].map((directive) => layout(`${directive} ${value}`))),
];

export const statements = (directives) => [
  ...IN_DATA.map((data) => layout(`\n${data}`)),
  ...IN_TEXT.map((text) => layout("", text)),
  ...directives.flatMap((name) => DIRECTIVE_OPERANDS.map((operands) => layout(`\n${name} ${operands}\n.data`))),
];

const INPUTS = [
  ...words(`0 -0 +7 -7 007 010 0x1f 2147483647 2147483648 -2147483648 -2147483649 4294967297 9007199254740993 99999999999999999999
    1.5 -.5 5. 1e3 1e 1E-2 1.5f 2d 1,5 12abc abc - . inf -Infinity Infinity nan NaN 1e39 1e999 0x1.8p1 16777217
    1.00000005960464477539062500001`).map((word) => `${word}\n8\n9\n`),
  ...[
    "",
    "7",
    "7\n",
    "\n7\n8\n",
    " \t7 \n8\n9\n",
    "7\r\n8\r\n9\r\n",
    "7\r8\r9\r",
    "7 8\n9\n6\n",
    "- 7\n8\n9\n",
    "\xe9\xff\n\xc3\xa9\n7\n",
  ],
  ...["a\0b\ncd\nef\n", "abcd\nabcde\nabcdef\n", `${" ".repeat(254)}1234\n8\n9\n`],
];

const readString = (size) => `la $a0, space\nli $a1, ${size}\n${call(8)}\n${dump("space", 8)}`;
const READERS = {
  read_int: `${call(5)}\n${show("$v0")}`,
  read_float: `${call(6)}\nmfc1 $t0, $f0\n${show("$t0")}`,
  read_double: `${call(7)}\nmfc1 $t0, $f0\n${show("$t0")}\nmfc1 $t0, $f1\n${show("$t0")}`,
};
const TEXT_READERS = {
  read_char: `${call(12)}\n${show("$v0")}`,
  ...Object.fromEntries([-1, 0, 1, 2, 6].map((size) => [`read_string of ${size}`, readString(size)])),
  "read_int, read_char": `${READERS.read_int}\n${call(12)}\n${show("$v0")}`,
  "read_char, read_string": `${call(12)}\n${show("$v0")}\n${readString(6)}`,
  "read_string of 0, read_int": `${readString(0)}\n${READERS.read_int}`,
  read: `li $a0, 0\nla $a1, space\nli $a2, 4\n${call(14)}\n${show("$v0")}\n${dump("space", 8)}`,
};
const SPACE = 'space: .ascii "........"\n.space 8\nname: .asciiz "made.txt"\nabsent: .asciiz "absent.txt"';

const PRINTED = [
  ...[
    0,
    -0,
    1,
    -1.5,
    0.1,
    1 / 3,
    100,
    0.001,
    0.0009765625,
    0.001953125,
    0.005859375,
    1e-5,
    1e-7,
    9999999,
    1e7,
    123456789.125,
  ],
  ...[
    2 ** 24,
    2 ** 31,
    2 ** 63,
    1e17,
    1e18,
    1e21,
    1e22,
    1e23,
    3.4028234e38,
    1e-40,
    1.4e-45,
    1e300,
    5e-324,
    2 ** -25,
    2 ** -27,
  ],
  ...[Infinity, -Infinity],
];
const bitsOf = (Floats, value) => [...new Int32Array(Floats.of(value).buffer)];
const printReal = (number, bits) =>
  `${bits.map((word, at) => `li $t0, ${word}\nmtc1 $t0, $f${12 + at}`).join("\n")}\n${call(number)}`;
const withArguments = (number, ...values) =>
  `${values.map((value, at) => `${/^[a-z]/.test(value) ? "la" : "li"} $a${at}, ${value}`).join("\n")}\n${call(number)}\n${show("$v0")}`;

const CALLS = [
  ...PRINTED.flatMap((value) => [printReal(2, bitsOf(Float32Array, value)), printReal(3, bitsOf(Float64Array, value))]),
  ...[0x7fc0_0000, -0x40_0000].map((nan) => printReal(2, [nan])),
  ...[0x7ff8_0000, -0x8_0000].map((nan) => printReal(3, [0, nan])),
  ...[2, 3].map(
    (number) => `mtc1 $0, $f12\nmtc1 $0, $f13\ndiv.${number === 2 ? "s" : "d"} $f12, $f12, $f12\n${call(number)}`,
  ),
  ...[1, 11, 17].flatMap((number) => [0, -1, 65, 200, 321, -2147483648].map((value) => withArguments(number, value))),
  ...[0, 1, 5, 4096].map((size) => `${withArguments(9, size)}\n${withArguments(9, 4)}`),
  `${withArguments(9, 64)}\n${withArguments(9, -32)}\n${withArguments(9, 4)}`,
  withArguments(4, "space"),
  ...[0, 1, 2, 9].map((descriptor) => withArguments(16, descriptor)),
  ...[
    [1, 0],
    [1, 3],
    [2, 3],
    [9, 3],
  ].map(([descriptor, length]) => withArguments(15, descriptor, "space", length)),
  withArguments(14, 9, "space", 3),
  withArguments(14, 0, "space", 0),
  withArguments(13, "absent", 0, 0),
];

/** The calls that only MARS has. */
const MARS_CALLS = [
  ...[34, 35, 36].flatMap((number) => [0, -1, 0xabc].map((value) => withArguments(number, value))),
  ...[41, 42].map((number) => `${withArguments(40, 1, -77)}\nli $a0, 1\nli $a1, 1000\n${call(number)}\n${show("$a0")}`),
  `${withArguments(40, 1, 5)}\nli $a0, 1\n${call(43)}\nmov.s $f12, $f0\n${call(2)}`,
  `${withArguments(40, 1, 5)}\nli $a0, 1\n${call(44)}\nmov.d $f12, $f0\n${call(3)}`,
  withArguments(32, 1),
];

/** Writes a file, appends to it, and reads it back to its end. */
function fileCalls(create, append) {
  const opened = (flags, code) =>
    `la $a0, name\nli $a1, ${flags}\nli $a2, 420\n${call(13)}\nmove $s0, $v0\n${code}\nmove $a0, $s0\n${call(16)}`;
  const transfer = (number, from, length) =>
    `move $a0, $s0\nla $a1, ${from}\nli $a2, ${length}\n${call(number)}\n${show("$v0")}`;
  const reads = [4, 4, 4].map((length) => `${transfer(14, "space", length)}\n${dump("space", 8)}`);
  return [
    opened(create, `${transfer(15, "name", 3)}\n${transfer(14, "space", 1)}`),
    opened(append, transfer(15, "absent", 4)),
    opened(0, `${reads.join("\n")}\n${transfer(15, "name", 1)}`),
  ].join("\n");
}

export function services(dialect) {
  const reading = (readers, inputs) =>
    Object.entries(readers).flatMap(([name, code]) =>
      inputs.map((input) => ({
        name: `${name} on ${JSON.stringify(input.replace(/ {9,}/, "…"))}`,
        source: program(SPACE, `${code}\n${code}\n${code}`),
        input,
      })),
    );
  const calls = [...CALLS, ...(dialect === "mars" ? [...MARS_CALLS, fileCalls(1, 9)] : [fileCalls(0x241, 0x401)])];
  return [
    ...reading(READERS, INPUTS),
    ...reading(TEXT_READERS, INPUTS.slice(-13)),
    ...calls.map((code) => ({ name: code.replaceAll("\n", " / "), source: program(SPACE, code) })),
  ];
}
