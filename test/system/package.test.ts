/** The package as users get it. Installing it needs the npm registry. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { ROOT } from "../../scripts/guests/host.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const checkout = join(folder, "checkout");
const npm = (cwd, ...args) => runTool("npm", [...args, "--no-audit", "--no-fund"], { cwd, stdio: "pipe" });

beforeAll(() => {
  runTool(need("git", "git"), ["clone", "--quiet", ROOT, checkout]);
});

const SOURCES = {
  tarball() {
    npm(checkout, "ci");
    npm(checkout, "pack", "--ignore-scripts", "--pack-destination", folder);
    return join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".tgz")),
    );
  },
  "git URL": () => `git+file://${checkout}`,
};

describe.each(Object.keys(SOURCES))("installed from a %s", (source) => {
  const cwd = join(folder, source.replace(" ", "-"));
  const installed = join(cwd, "node_modules/gxemul-ts");

  beforeAll(() => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
    npm(cwd, "install", SOURCES[source]());
  });

  test("the command boots the demo, serves the viewer and writes a PNG", () => {
    const command =
      "node_modules/.bin/gxemul-ts demo --view --timeout 60 --expect 'demo> ' --screenshot screen.png 2>&1";
    expect(runTool("sh", ["-c", command], { cwd })).toMatch(/http:\/\/127\.0\.0\.1:\d+\//);
    expect(readFileSync(join(cwd, "screen.png")).toString("latin1", 1, 4)).toBe("PNG");
  });

  test("the library imports with its types", () => {
    const program = `import { createMachine, type Emulator } from "gxemul-ts";
      const machine: Emulator = await createMachine({ machine: "testmips", files: ["${installed}/dist/demo-mips.elf"] });
      await machine.run({ instructions: 1000 });
      console.log(machine.instructions);
      await machine.close();`;
    writeFileSync(join(cwd, "use.ts"), program);
    const types = ["--typeRoots", join(ROOT, "node_modules/@types"), "--types", "node"];
    runTool(join(ROOT, "node_modules/.bin/tsc"), ["--strict", "--module", "nodenext", ...types, "use.ts"], { cwd });
    expect(runTool(process.execPath, ["use.js"], { cwd })).toBe("1000\n");
  });

  test("the shell completes a machine's name", () => {
    const script = `. ${installed}/dist/completion.bash; COMP_WORDS=(g -E mal) COMP_CWORD=2; _gxemul_ts; echo \${COMPREPLY[*]}`;
    expect(runTool("bash", ["-c", script])).toBe("malta maltabe\n");
  });
});
