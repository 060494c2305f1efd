import { findTool } from "./host.ts";

export function shellWords(words: readonly string[]): string {
  return words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ");
}

/** Runs the original GXemul, in the terminal that it insists on. */
export function gxemulInTerminal(args: readonly string[]): string[] {
  const command = shellWords([findTool(["gxemul", "gxemul"]), ...args]);
  return [findTool(["script", "bsdutils"]), "-qefc", `exec ${command}`, "/dev/null"];
}

/** The same with no network, which it would otherwise use. */
export function gxemulCommand(args: readonly string[]): string[] {
  return [findTool(["unshare", "util-linux"]), "--map-root-user", "--net", ...gxemulInTerminal(args)];
}
