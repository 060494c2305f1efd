import { existsSync, mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { removeTree } from "../../src/files/remove-tree.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const at = (...names) => join(folder, ...names);

test("a tree deeper than any path can name is removed, and what its links lead to is not", () => {
  mkdirSync(at("outside"));
  writeFileSync(at("outside/file"), "");
  mkdirSync(at("tree"));
  symlinkSync(at("outside"), at("tree/link"));
  for (let depth = 0; depth < 60; depth++) {
    mkdirSync(at("next"));
    writeFileSync(at("next", String(depth)), "");
    renameSync(at("tree"), at("next", "x".repeat(200)));
    renameSync(at("next"), at("tree"));
  }
  removeTree(at("tree"));
  expect([existsSync(at("tree")), existsSync(at("outside/file"))]).toEqual([false, true]);
});
