import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../scripts/guests/host.ts";
import { scratchFolder } from "./support/tools.ts";

const HARDWARE = "core text dyntrans cpus devices loaders firmware";
const BELOW_SESSION = `${HARDWARE} machines files programs disks net console config node`;
const ANYTHING = "anything";

/** What each folder of src/ may import, as in docs/architecture.md. */
const MAY_IMPORT = {
  core: "",
  text: "core node",
  dyntrans: "core node",
  cpus: "core text dyntrans",
  devices: "core text",
  loaders: "core text node",
  firmware: "core text cpus loaders node",
  machines: `${HARDWARE} node`,
  files: "core node",
  programs: "core text dyntrans cpus loaders files node",
  ...Object.fromEntries(["disks", "net", "console"].map((name) => [name, "core text files node"])),
  config: "core text",
  session: BELOW_SESSION,
  state: `${BELOW_SESSION} session`,
  debug: `${BELOW_SESSION} session state`,
  grader: `${BELOW_SESSION} session state debug`,
  library: ANYTHING,
  cli: ANYTHING,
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
