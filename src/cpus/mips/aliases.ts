import { DecodeTable, Pattern } from "../../dyntrans/index.ts";

/** The shorter names that binutils gives to special cases of instructions. */
const ALIASES = [
  ["nop", "000000 00000 00000 00000 00000 000000"],
  ["ssnop", "000000 00000 00000 00000 00001 000000"],
  ["ehb", "000000 00000 00000 00000 00011 000000"],
  ["pause", "000000 00000 00000 00000 00101 000000"],
  ["move {d},{s}", "000000 sssss 00000 ddddd 00000 100101"],
  ["move {d},{s}", "000000 sssss 00000 ddddd 00000 100001"],
  ["move {d},{s}", "000000 sssss 00000 ddddd 00000 101101"],
  ["neg {d},{t}", "000000 00000 ttttt ddddd 00000 100010"],
  ["negu {d},{t}", "000000 00000 ttttt ddddd 00000 100011"],
  ["dneg {d},{t}", "000000 00000 ttttt ddddd 00000 101110"],
  ["dnegu {d},{t}", "000000 00000 ttttt ddddd 00000 101111"],
  ["li {t},{i:signed}", "001001 00000 ttttt iiiiiiiiiiiiiiii"],
  ["li {t},{i:hex}", "001101 00000 ttttt iiiiiiiiiiiiiiii"],
  ["b {i:branch}", "000100 00000 00000 iiiiiiiiiiiiiiii"],
  ["b {i:branch}", "000001 00000 00001 iiiiiiiiiiiiiiii"],
  ["bal {i:branch}", "000001 00000 10001 iiiiiiiiiiiiiiii"],
  ["beqz {s},{i:branch}", "000100 sssss 00000 iiiiiiiiiiiiiiii"],
  ["bnez {s},{i:branch}", "000101 sssss 00000 iiiiiiiiiiiiiiii"],
  ["beqzl {s},{i:branch}", "010100 sssss 00000 iiiiiiiiiiiiiiii"],
  ["bnezl {s},{i:branch}", "010101 sssss 00000 iiiiiiiiiiiiiiii"],
  ["dext {t},{s},{l:hex},{m:size32}", "011111 sssss ttttt mmmmm lllll 000001"],
  ["dext {t},{s},{l:plus32},{m:size}", "011111 sssss ttttt mmmmm lllll 000010"],
  ["dins {t},{s},{l:hex},{m:span32}", "011111 sssss ttttt mmmmm lllll 000101"],
  ["dins {t},{s},{l:plus32},{m:span}", "011111 sssss ttttt mmmmm lllll 000110"],
  ["break", "000000 0000000000 0000000000 001101"],
  ["sync_wmb", "000000 00000 00000 00000 00100 001111"],
  ["sync_mb", "000000 00000 00000 00000 10000 001111"],
  ["sync_acquire", "000000 00000 00000 00000 10001 001111"],
  ["sync_release", "000000 00000 00000 00000 10010 001111"],
  ["sync_rmb", "000000 00000 00000 00000 10011 001111"],
  ["di", "010000 01011 00000 01100 00000 0 00000"],
  ["ei", "010000 01011 00000 01100 00000 1 00000"],
];

let table: DecodeTable<{ readonly syntax: string; readonly pattern: Pattern }> | undefined;

export function aliasOf(word: number) {
  table ??= new DecodeTable(ALIASES.map(([syntax, bits]) => ({ syntax, pattern: new Pattern(bits) })));
  return table.find(word);
}
