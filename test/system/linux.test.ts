import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { bootArguments, expectedOutput, jobOutput } from "../../scripts/guests/boot.ts";
import { copy } from "../../scripts/guests/host.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { runCli } from "../support/cli.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const GUESTS = [
  { architecture: "mipsel", cpus: 1 },
  { architecture: "mips64el", cpus: 1 },
  { architecture: "armhf", cpus: 1 },
  { architecture: "armhf", cpus: 2 },
  { architecture: "amd64", cpus: 1 },
  { architecture: "amd64", cpus: 2 },
];

const folder = scratchFolder();
let files = 0;

/** Boots from a copy of the guest's disk, and returns the guest as that run left it. */
async function boot(original, jobs, options) {
  const [disk, stats] = ["img", "json"].map((extension) => join(folder, `${files++}.${extension}`));
  copy(original.disk, disk);
  const guest = { ...original, disk };
  const args = [...options, "--timeout", "500", "--stats", stats, ...bootArguments(guest, jobs)];
  const { status, stdout, stderr } = await runCli(args, { timeout: 550_000 });
  expect(status, `${stdout.slice(-4000)}\n${stderr}`).toBe(0);
  return { guest, stdout, instructions: JSON.parse(readFileSync(stats, "utf8")).instructions };
}

type Boot = Awaited<ReturnType<typeof boot>>;

describe.each(GUESTS)("Linux for $architecture with -n $cpus", ({ architecture, cpus }) => {
  const options = ["-n", `${cpus}`];
  let first: Boot;

  beforeAll(async () => {
    first = await boot(linuxGuest(architecture), ["mix", "shell"], options);
  });

  test.each(["mix", "shell"])("prints the checksums of job=%s", (job) => {
    expect(jobOutput(first.stdout, job)).toBe(expectedOutput(job));
  });

  test("leaves its disk clean", () => {
    // It exits with an error, and so throws, if it finds anything to mend.
    const report = runTool(need("e2fsck", "e2fsprogs"), ["-fn", first.guest.disk]);
    expect(report).not.toMatch(/skipping journal recovery|Fix\? no/);
  });

  describe("booted again with -D, and typed at", () => {
    const session = ["--expect", "# ", "--send", "md5sum /tmp/numbers; echo CPUs: $(nproc); exit\\r"];
    const again = (...more) => boot(first.guest, [], [...options, "-D", ...session, ...more]);
    let second: Boot;

    beforeAll(async () => {
      second = await again();
    });

    test("still has the file that the first boot wrote", () => {
      const numbers = Array.from({ length: 200_000 }, (_, i) => `${i + 1}\n`).join("");
      expect(second.stdout).toContain(`${createHash("md5").update(numbers).digest("hex")}  /tmp/numbers`);
    });

    test("uses all of its CPUs", () => {
      expect(second.stdout).toContain(`CPUs: ${cpus}\r`);
    });

    test.concurrent.each(["jit", "interpreter"])(
      "repeats its output and instruction count with --engine %s",
      async (engine) => {
        const { stdout, instructions } = await again("--engine", engine);
        expect(stdout).toBe(second.stdout);
        expect(instructions).toBe(second.instructions);
      },
    );
  });
});
