import fc from "fast-check";
import { test } from "vitest";
import { assemble } from "../../../src/programs/assembly/assembler.ts";
import { DIALECTS } from "../../../src/programs/assembly/dialects.ts";
import { DIRECTIVES } from "../../../src/programs/assembly/directives.ts";
import { encodings } from "../../../src/programs/assembly/encode.ts";
import { Budget, LIMITS } from "../../../src/programs/assembly/limits.ts";
import { PSEUDO } from "../../../src/programs/assembly/pseudo.ts";
import { damaged, expectResultOrClearError, sentences } from "../../support/properties.ts";

const SAMPLE = `.eqv SIZE 8
.macro show(%value)
again:  li $a0, %value
        syscall
.end_macro
.data
text:   .asciiz "a\\tb\\n"   # A comment
table:  .word 1:4, text+4, -0x10
        .space SIZE
        .double 1.5e3
.text
main:   lw $t0, table+4($t1)
        show('x')
        bge $t0, 70000, main
        l.d $f2, table
`;

const OPERANDS =
  String.raw`$t0 $zero $31 $f2 $f3 $99 ($sp) 4($t1) main main+4 main($t0) missing 0 1 -1 31 32 65536 -32769
  0x7fffffff 0xffffffff 4294967296 1e400 1.5 'a' '' "text" "\x" " ( ) : 1:3 1:0x7fffffff %value = + - * / << ~ SIZE
  %hi(main) 0x10010000 0x00400000 "self"`.split(/\s+/);

const keysOf = (table) => (table instanceof Map ? [...table.keys()] : Object.keys(table));
const names = fc.oneof(
  fc.constantFrom(...keysOf(encodings())),
  fc.constantFrom(...keysOf(PSEUDO)),
  fc.constantFrom(...keysOf(DIRECTIVES)),
  fc.constantFrom(".macro show", ".end_macro", ".eqv SIZE", ".include", "show", "SIZE =", "main:", "other:"),
);
const line = fc.tuple(names, fc.oneof(sentences(OPERANDS, ", ", 3), sentences(OPERANDS, " ", 5)));

/** Whatever is included is the file itself. */
function assembleBytes(bytes) {
  const file = { name: "self", bytes };
  return assemble([file], {
    syntax: DIALECTS.mars.syntax,
    delaySlots: false,
    include: () => file,
    budget: new Budget(LIMITS, () => {}),
  });
}

test("a damaged source gives a program or a clear error", () => {
  assembleBytes(Buffer.from(SAMPLE));
  expectResultOrClearError(damaged(Buffer.from(SAMPLE)), assembleBytes);
});

test.each([".text", ".data"])("any statements in %s give a program or a clear error", (section) => {
  expectResultOrClearError(fc.array(line, { minLength: 1, maxLength: 4 }), (lines) =>
    assembleBytes(Buffer.from(`${section}\nmain:\n${lines.map((parts) => parts.join(" ")).join("\n")}\n`)),
  );
});
