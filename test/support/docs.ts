import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/guests/host.ts";

const MANUAL = readdirSync(join(ROOT, "docs"), { recursive: true }).filter((name) => name.endsWith(".md"));

/** Every page, by its path from the root. */
export const PAGES = ["README.md", "demo/README.md", ...MANUAL.map((name) => `docs/${name}`).sort()];

export const readPage = (page) => readFileSync(join(ROOT, page), "utf8");

export const CODE_BLOCK = /^```(\w*)\n(.*?)^```$/gms;

export function codeBlocks(page, ...languages) {
  const blocks = [...readPage(page).matchAll(CODE_BLOCK)];
  return blocks.filter(([, language]) => languages.includes(language)).map(([, , code]) => code);
}
