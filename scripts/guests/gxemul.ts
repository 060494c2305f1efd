import { findTool } from "./host.ts";

const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

/** Runs the original GXemul. It gets the terminal that it insists on, and no network, which it would otherwise use. */
export function gxemulCommand(args: readonly string[]): string[] {
  const command = [findTool(["gxemul", "gxemul"]), ...args].map(quote).join(" ");
  const noNetwork = [findTool(["unshare", "util-linux"]), "--map-root-user", "--net"];
  return [...noNetwork, findTool(["script", "bsdutils"]), "-qefc", `exec ${command}`, "/dev/null"];
}
