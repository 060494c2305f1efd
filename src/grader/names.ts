/** What a file's name says about its part in a test. */
import { extname } from "node:path";

export const DEFAULT_EXPECTED = ".out";
export const ASSEMBLY = /\.(s|asm)$/i;
export const NOT_A_PROGRAM = /\.(o|so(\.\d+)*)$/;

function anyOf(endings: string): RegExp {
  return new RegExp(`\\.(${endings.replaceAll(" ", "|")})$`, "i");
}

const NOTES = anyOf("md markdown rst adoc org tex pdf html? docx? png jpe?g svg dot notes? todo readme");
const LOGS = anyOf("logs? err errors? stderr trace diff patch tmp bak orig rej old swp");
const BY_PRODUCTS = anyOf("o obj so class bc exe lst map sym ast dump tokens? actual got stdout");
const SOURCES = anyOf("c cc cpp cxx cl cool cs d decaf go hs java js kt lua ml pas py rs scala scm sy tig ts wacc zig");
/** What some courses compile, and others keep beside what they compile. */
const SOMETIMES_SOURCES = anyOf("s asm ll ir i h txt json xml ya?ml toml cfg csv dat args sh");
const LIKE_EXPECTED =
  /(^|[._-])(exp(ect(ed)?)?|ans(wer)?|(std)?out(put)?|ref(erence)?|gold(en)?|res(ults?)?|correct|sol(ution)?|ok|good|want)([._-]|$)|^\.txt$/i;

export function endsWith(name: string, ending: string): boolean {
  return name.toLowerCase().endsWith(ending.toLowerCase());
}

export function withoutExtension(path: string): string {
  return path.slice(0, path.length - extname(path).length);
}

/** `expected` stands for `.expected`, but `_expected.txt` for itself. */
export function asEnding(text: string): string {
  return /^[\p{L}\p{N}]/u.test(text) ? `.${text}` : text;
}

/** The endings of the files that hold what a test should give. */
export function answerEndings(expected: string): string[] {
  return [expected, DEFAULT_EXPECTED, ".exit"];
}

export function isCompanion(name: string, expected: string): boolean {
  return [".in", ...answerEndings(expected)].some((ending) => endsWith(name, ending));
}

export function isNoteOrLog(name: string): boolean {
  return NOTES.test(name) || LOGS.test(name) || BY_PRODUCTS.test(name) || name.endsWith("~");
}

/** Whether a course might give this ending to its expected outputs. */
export function looksExpected(ending: string): boolean {
  return LIKE_EXPECTED.test(ending);
}

/** Of files that share an expected output, those that rank highest are the tests. */
export function rankAsSource(name: string): number {
  if (SOURCES.test(name)) return 2;
  return SOMETIMES_SOURCES.test(name) || extname(name) === "" || looksExpected(extname(name)) ? 0 : 1;
}
