/** Follows docs/extending.md in a copy of the source. */
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { ROOT } from "../../scripts/guests/host.ts";
import { codeBlocks } from "../support/docs.ts";
import { assemble } from "../support/mips-cpu.ts";
import { elf, ORIGIN, words } from "../support/programs.ts";
import { runTool, scratchFolder } from "../support/tools.ts";

const PAGE = "docs/extending.md";
const cwd = scratchFolder();
const node = (...args) => runTool(process.execPath, args, { cwd });

/** add r0, 100; 1: add r1, 3; add r0, -1; bnz r0, 1b; store r1, 128(r2); an illegal instruction */
const LOOP = Uint16Array.of(0x1064, 0x1103, 0x10ff, 0x30fc, 0x2980, 0);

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
});

test("the type checker asks for nothing more", () => {
  const { status, stdout } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), ["--noEmit"], { cwd, encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});

test("one entry in each list, from outside src/, is enough to run the family, step it and restore it", () => {
  writeFileSync(
    join(cwd, "program"),
    elf(Buffer.from(LOOP.buffer), { machine: 0x7071, address: 0, symbols: { again: 2 } }),
  );
  const script = `import { families } from "./src/cpus/families.ts";
    import { ToyCpu } from "./src/cpus/toy/cpu.ts";
    import { toy } from "./src/cpus/toy/family.ts";
    import { loadSegments } from "./src/machines/load.ts";
    import { registry } from "./src/machines/registry.ts";
    const definition = {
      defaults: { memoryMiB: 1, frequency: 1e6 },
      limits: { memoryMiB: 1, cpus: 1 },
      build(board) {
        board.addCpus((context) => new ToyCpu(context));
        board.bus.map(0, board.ram);
        board.onBoot(() => board.setup.programs.forEach((program) => loadSegments(board.bus, program, Number)));
      },
    };
    families.push(toy);
    registry.push({ name: "toybox", aliases: [], family: "toy", summary: "A toy", load: async () => definition });
    await import("./src/cli/main.ts");`;
  writeFileSync(join(cwd, "toybox.ts"), script);
  const debug = (args, ...commands) =>
    runTool(process.execPath, ["--import", "tsx", "toybox.ts", "-JV", ...args], { cwd, input: commands.join("\n") });
  expect(debug(["-E", "toybox", "program"], "step 5", "save state")).toMatch(
    /<again>\n00000002: 1103 +\tadd\n.*\tbnz\n/s,
  );
  const resumed = debug(["--load-state", "state"], "print r1", "breakpoint 8", "continue", "print r1");
  expect(resumed.match(/(?<=^0x\w+ \()\d+/gm)).toEqual(["6", "300"]);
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
  const script = `import { ToyCpu } from "./src/cpus/toy/cpu.ts";
    import { cpuContext, TIERS } from "./test/support/hardware.ts";
    for (const tier of Object.values(TIERS)) {
      const context = cpuContext(tier);
      context.ram.write(0, new Uint8Array(Uint16Array.of(${LOOP}).buffer));
      const cpu = new ToyCpu(context);
      cpu.run(303);
      console.log([context.bus.read(128, 4), cpu.pc, context.events.length, cpu.statistics.regionsCompiled > 0].join(" "));
    }`;
  writeFileSync(join(cwd, "try.ts"), script);
  expect(node("--import", "tsx", "try.ts")).toBe("300 10 1 false\n300 10 1 true\n");
});
