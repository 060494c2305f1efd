// A very small compiler, for docs/courses.md. It reads reverse Polish arithmetic, and prints MIPS assembly.
import { readFileSync } from "node:fs";

const push = (register) => ["addiu $sp, $sp, -4", `sw ${register}, 0($sp)`];
const pop = (register) => [`lw ${register}, 0($sp)`, "addiu $sp, $sp, 4"];
const call = (service) => [`li $v0, ${service}`, "syscall"];
const operator = (mnemonic) => [...pop("$t1"), ...pop("$t0"), `${mnemonic} $t0, $t0, $t1`, ...push("$t0")];

const WORDS = new Map([
  ["+", operator("addu")],
  ["-", operator("subu")],
  ["*", operator("mul")],
  ["/", operator("div")],
  ["read", [...call(5), ...push("$v0")]],
  ["print", [...pop("$a0"), ...call(1), "li $a0, '\\n'", ...call(11)]],
  ["exit", [...pop("$a0"), ...call(17)]],
]);

function compile(word) {
  if (/^-?\d+$/.test(word)) return [`li $t0, ${word}`, ...push("$t0")];
  if (WORDS.has(word)) return WORDS.get(word);
  console.error(`unknown word "${word}"`);
  process.exit(1);
}

const words = readFileSync(process.argv[2], "utf8").match(/\S+/g) ?? [];
console.log(["main:", ...words.flatMap(compile), ...call(10)].join("\n\t"));
