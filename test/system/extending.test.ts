/** Follows docs/extending.md in a copy of the source. */
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { ROOT } from "../../scripts/guests/host.ts";
import { codeBlocks, readPage } from "../support/docs.ts";
import { assemble } from "../support/mips-cpu.ts";
import { elf, ORIGIN, words } from "../support/programs.ts";
import { runTool, scratchFolder } from "../support/tools.ts";

const PAGE = "docs/extending.md";
const cwd = scratchFolder();
const node = (...args) => runTool(process.execPath, args, { cwd });

function edit(path, before, after) {
  writeFileSync(join(cwd, path), readFileSync(join(cwd, path), "utf8").replace(before, after));
}

beforeAll(() => {
  for (const name of ["src", "scripts", "guests", "demo", "test/support", "package.json", "tsconfig.json"]) {
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  for (const code of codeBlocks(PAGE, "ts")) {
    const [, path] = /^\/\/ (src\/\S+)/.exec(code) ?? [];
    if (path) {
      mkdirSync(dirname(join(cwd, path)), { recursive: true });
      writeFileSync(join(cwd, path), code);
    } else {
      edit("src/machines/registry.ts", /^\];/m, `${code}];`);
    }
  }
  edit("src/core/cpu.ts", "type CpuFamily =", 'type CpuFamily = "toy" |');
});

test("the type checker objects only in the files that the page lists", () => {
  const { stdout } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), ["--noEmit"], { cwd, encoding: "utf8" });
  const listed = /^\| File \| For \|.*?\n\n/ms.exec(readPage(PAGE))[0].match(/src\/[\w/.-]+/g);
  expect([...new Set(stdout.match(/^src\/[\w/.-]+/gm))].sort(), stdout).toEqual(listed.sort());
});

test("the board boots, and its device interrupts after the time that it was given", () => {
  // Sets 500 microseconds, waits for IP3 in Cause, and prints an A.
  const source = `lui s0,0xb100; ori t0,zero,500; sw t0,0(s0)
    wait: .word 0x40086800; andi t0,t0,0x800; beq t0,zero,wait; nop
    lui s0,0xb000; ori t0,zero,65; sb t0,0(s0); spin: b spin; nop`;
  writeFileSync(join(cwd, "kernel"), elf(words(assemble(source, ORIGIN))));
  node("--import", "tsx", "scripts/build.ts", "--quick");
  expect(node("dist/cli.js", ..."-D -E alarm --timeout 30 --expect A --stats stats kernel".split(" "))).toBe("A");
  expect(JSON.parse(readFileSync(join(cwd, "stats"), "utf8")).guestSeconds).toBeCloseTo(500e-6, 5);
});

test("the CPU runs a loop on both tiers", () => {
  // add r0, 100; 1: add r1, 3; add r0, -1; bnz r0, 1b; store r1, 128(r2); an illegal instruction
  const script = `import { ToyCpu } from "./src/cpus/toy/cpu.ts";
    import { cpuContext, TIERS } from "./test/support/hardware.ts";
    for (const tier of Object.values(TIERS)) {
      const context = cpuContext(tier);
      context.ram.write(0, new Uint8Array(Uint16Array.of(0x1064, 0x1103, 0x10ff, 0x30fc, 0x2980, 0).buffer));
      const cpu = new ToyCpu(context);
      cpu.run(303);
      console.log([context.bus.read(128, 4), cpu.pc, context.events.length, cpu.statistics.regionsCompiled > 0].join(" "));
    }`;
  writeFileSync(join(cwd, "try.ts"), script);
  expect(node("--import", "tsx", "try.ts")).toBe("300 10 1 false\n300 10 1 true\n");
});
