import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../scripts/guests/host.ts";
import { scratchFolder } from "./support/tools.ts";

const PROGRAMS = "core dyntrans cpus loaders files console config userland assembler measure";
const ANYTHING = "anything";

/** What each folder of src/ may import, as in docs/architecture.md. */
const MAY_IMPORT = {
  core: "",
  dyntrans: "core node",
  cpus: "core dyntrans",
  devices: "core",
  loaders: "core node",
  firmware: "core cpus loaders node",
  machines: "core dyntrans cpus devices loaders firmware node",
  files: "core node",
  ...Object.fromEntries(["disks", "net", "console", "debug"].map((name) => [name, "core files node"])),
  ...Object.fromEntries(["userland", "assembler", "measure"].map((name) => [name, `${PROGRAMS} node`])),
  ...Object.fromEntries(["grader", "config", "session", "features", "cli"].map((name) => [name, ANYTHING])),
};

const cwd = scratchFolder();

test("the linter refuses every import that runs against the layers, and no other", () => {
  const folders = readdirSync(join(ROOT, "src")).filter((name) => !name.endsWith(".ts"));
  expect(Object.keys(MAY_IMPORT).sort()).toEqual(folders.sort());
  const { overrides } = JSON.parse(readFileSync(join(ROOT, "biome.json"), "utf8"));
  writeFileSync(join(cwd, "biome.json"), JSON.stringify({ overrides }));
  const forbidden = [];
  for (const [from, allowed] of Object.entries(MAY_IMPORT)) {
    mkdirSync(join(cwd, "src", from, "inner"), { recursive: true });
    for (const to of [...folders, "node"].filter((other) => other !== from)) {
      const file = `src/${from}/inner/${to}.ts`;
      writeFileSync(join(cwd, file), `import "${to === "node" ? "node:fs/promises" : `../../${to}/file.ts`}";\n`);
      if (allowed !== ANYTHING && !allowed.split(" ").includes(to)) forbidden.push(file);
    }
  }
  const biome = [join(ROOT, "node_modules/@biomejs/biome/bin/biome"), "lint", "--reporter=github", "--colors=off"];
  const { stdout } = spawnSync(process.execPath, [...biome, "--max-diagnostics=none"], { cwd, encoding: "utf8" });
  const refused = [...stdout.matchAll(/noRestrictedImports,file=[^,]*?(src\/[^,]+)/g)].map(([, file]) => file);
  expect(refused.sort()).toEqual(forbidden.sort());
});
