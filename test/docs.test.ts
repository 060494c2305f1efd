import { existsSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../scripts/guests/host.ts";
import { CODE_BLOCK, PAGES, readPage } from "./support/docs.ts";

const proseOf = (page) => readPage(page).replace(CODE_BLOCK, "");

/** As GitHub makes them. */
function anchorsOf(page) {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

function linksOf(page) {
  const targets = [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)];
  return targets.map(([, path, anchor]) => ({ path: path ? posix.join(dirname(page), path) : page, anchor }));
}

describe.each(PAGES)("%s", (page) => {
  test("links only to files and headings that exist", () => {
    const leads = ({ path, anchor }) => existsSync(join(ROOT, path)) && (!anchor || anchorsOf(path).includes(anchor));
    expect(linksOf(page).filter((link) => !leads(link))).toEqual([]);
  });

  test("names only source files that exist", () => {
    const paths = [...proseOf(page).matchAll(/`((?:src|test|scripts|bench|guests|configs)\/[\w./-]*)`/g)];
    expect(paths.map(([, path]) => path).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  });
});

test("every page of the manual can be reached from the README", () => {
  const reached = new Set(["README.md"]);
  for (const page of reached) for (const { path } of linksOf(page)) if (PAGES.includes(path)) reached.add(path);
  expect(PAGES.filter((page) => page.startsWith("docs/") && !reached.has(page))).toEqual([]);
});
