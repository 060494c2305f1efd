/** The argument of `-d`: `[modifiers:]path`. */
import type { DiskArgument } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";

type Modifier = Omit<DiskArgument, "path">;

const LETTERS: Readonly<Record<string, Modifier | undefined>> = {
  b: { boot: true },
  c: { medium: "cdrom" },
  d: { medium: "disk" },
  f: { medium: "floppy" },
  i: { controller: "ide" },
  r: { readOnly: true },
  R: { temporary: true },
  s: { controller: "scsi" },
  t: { medium: "tape" },
  V: { overlay: true },
};

const MODIFIER = /g(\d+);(\d+);?|o(\d{1,15});?|Fraw;?|./gs;

function parseModifier([text, heads, sectors, offset]: RegExpMatchArray, argument: string): Modifier {
  if (offset) return { offset: Number(offset) };
  if (text.startsWith("Fraw")) return { format: "raw" };
  if (/^[0-7]$/.test(text)) return { id: Number(text) };
  const geometry = { heads: Number(heads), sectors: Number(sectors) };
  if (Object.values(geometry).every((count) => count >= 1 && count <= 255)) return { geometry };
  if (text[0] === "g")
    throw new UserError(`"${argument}" needs 1 to 255 heads and sectors after g, as in g16;63;:FILE.`);
  const letter = LETTERS[text];
  if (letter) return letter;
  throw new UserError(
    `"${argument}" has the unknown modifier "${text}".\n` +
      "The modifiers are b c d f Fraw gH;S; i oOFS; r R s t V and 0 to 7. For a file with a colon in its name, put ./ in front.",
  );
}

export function parseDiskArgument(argument: string): DiskArgument {
  // A backslash after one letter and the colon makes it a drive of Windows.
  const [, prefix = "", path] = /^(?:(?![A-Za-z]:\\)([^:/\\]*):)?(.*)$/s.exec(argument) ?? [];
  if (path === "" || path.includes("\0")) throw new UserError(`"${argument}" names no file.`);
  const disk: Record<string, unknown> & DiskArgument = { path };
  const letters = new Map<string, string>();
  for (const match of prefix.matchAll(MODIFIER)) {
    for (const [key, value] of Object.entries(parseModifier(match, argument))) {
      const earlier = letters.get(key) ?? match[0];
      if (earlier !== match[0]) throw new UserError(`"${argument}" cannot have both ${earlier} and ${match[0]}.`);
      letters.set(key, match[0]);
      disk[key] = value;
    }
  }
  if (disk.medium === "floppy" && disk.controller) {
    throw new UserError(`"${argument}" cannot have both f and ${letters.get("controller")}.`);
  }
  if (disk.overlay && disk.id === undefined) {
    throw new UserError(`"${argument}" needs the id of the disk that it lies on, as in V0:${path}`);
  }
  return disk;
}

/** The same argument, with its path passed through `locate`. */
export function relocateDisk(argument: string, locate: (path: string) => string): string {
  const { path } = parseDiskArgument(argument);
  const located = locate(path);
  const looksModified = /^[^/\\]*:[^\\]/.test(located);
  return (argument.slice(0, -path.length) || (looksModified ? "./" : "")) + located;
}
