import { type Dirent, readdirSync } from "node:fs";
import { join } from "node:path";
import { statusAt } from "../files/identity.ts";
import { withoutExtension } from "./names.ts";

/** What one folder holds, less the names that begin with a dot. */
export class Listing {
  /** Everything but folders and links to them, so a broken link too. */
  readonly files: string[] = [];
  readonly folders: string[] = [];
  private readonly byLowerCase = new Map<string, string[]>();

  constructor(readonly path: string) {
    const leadsToFolder = (entry: Dirent): boolean =>
      entry.isSymbolicLink() && statusAt(join(path, entry.name))?.isDirectory() === true;
    for (const entry of readdirSync(path, { withFileTypes: true })) {
      const { name } = entry;
      if (entry.isDirectory() && !name.startsWith(".")) this.folders.push(name);
      if (entry.isDirectory() || leadsToFolder(entry)) continue;
      if (!name.startsWith(".")) this.files.push(name);
      this.byLowerCase.set(name.toLowerCase(), [...(this.byLowerCase.get(name.toLowerCase()) ?? []), name]);
    }
  }

  /** `a.s` goes with `a.s.out`, or else with `a.out`. The ending can be in any letter case. */
  beside(name: string, ending: string): string | undefined {
    for (const stem of [name, withoutExtension(name)]) {
      const alike = this.byLowerCase.get((stem + ending).toLowerCase()) ?? [];
      const matches = alike.filter((other) => other !== name && other.startsWith(stem));
      if (matches.length > 0) return matches.includes(stem + ending) ? stem + ending : matches[0];
    }
    return undefined;
  }
}
