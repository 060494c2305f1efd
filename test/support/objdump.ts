import { dirname, join } from "node:path";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { runTool } from "./tools.ts";

/** Debian's static BusyBox, which holds most of the C library. */
export function busyBox(architecture) {
  return join(dirname(linuxGuest(architecture).disk), "root/bin/busybox");
}

/** What binutils makes of a file: each instruction's address, its bytes as objdump groups them, and its text. */
export function objdump(tool, args) {
  const lines = runTool(tool, args).matchAll(/^ *([0-9a-f]+):\t([0-9a-f ]+?) *\t(.*)$/gm);
  return Array.from(lines, ([, address, units, text]) => ({
    address: BigInt(`0x${address}`),
    units: units.split(" "),
    text,
  }));
}

/** The lines on which two disassemblers differ, one for each mnemonic. `both` gives [ours, theirs] for a line. */
export function disagreements(lines, both) {
  const found = new Map();
  for (const line of lines) {
    const [ours, theirs] = both(line);
    if (ours !== theirs) found.set(theirs.split(" ")[0], `${line.units.join(" ")}: "${ours}", not "${theirs}"`);
  }
  return [...found.values()];
}
