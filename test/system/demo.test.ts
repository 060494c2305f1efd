import { join } from "node:path";
import { fileURLToPath } from "node:url";
import sharp from "sharp";
import { describe, expect, test } from "vitest";
import { compileDemo, DEMO_PORTS, shippedDemo } from "../../scripts/guests/demo.ts";
import { runCli } from "../support/cli.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const MACHINES = { mips: ["-E", "testmips"], arm: ["-E", "testarm", "-C", "Cortex-A15"], x86: ["-E", "pc"] };
const SESSION = ["-D", "--send", "show\\rdraw 5\\rpages\\rsleep 3\\recho hello\\rwhat\\rautohalt\\r"];

const folder = scratchFolder();

function pictureOnHost() {
  const [source, program] = [fileURLToPath(new URL("programs/demo-on-host.c", import.meta.url)), join(folder, "host")];
  runTool(need("gcc", "gcc"), ["-O2", "-ffp-contract=off", "-fno-math-errno", "-o", program, source]);
  return Buffer.from(runTool(program, [], { encoding: "buffer" }));
}

describe.each(Object.keys(DEMO_PORTS))("the %s demo that ships", (port) => {
  // Another version of the compiler gives other bytes, so behaviour is compared.
  test("behaves as one that is built from the source", async () => {
    const rebuilt = join(folder, `${port}.elf`);
    compileDemo(port, rebuilt);
    const boot = (kernel) => runCli([...MACHINES[port], ...SESSION, kernel], { timeout: 200_000 });
    const [shipped, fresh] = await Promise.all([shippedDemo(port), rebuilt].map(boot));
    expect(shipped.stdout).toContain("Halted.");
    expect(shipped.stdout, "Run: npx tsx scripts/build-demo.ts").toBe(fresh.stdout);
  });

  test("puts on the screen the very picture that the host computes", async () => {
    const screenshot = join(folder, `${port}.png`);
    expect(await runCli(["demo", port, "--screenshot", screenshot])).toMatchObject({ status: 0 });
    const shown = await sharp(screenshot).removeAlpha().raw().toBuffer();
    expect(shown.equals(pictureOnHost())).toBe(true);
  });
});
