import { describe, expect, test } from "vitest";
import { BARE_TARGETS, bareMix } from "../../scripts/guests/bare.ts";
import { expectedOutput } from "../../scripts/guests/boot.ts";
import { runCli } from "../support/cli.ts";

const TARGETS = ["mipsel", "mips", "arm"];

describe.each(TARGETS)("mix for %s, on a test machine", (target) => {
  test.each(["jit", "interpreter"])("prints its checksums with --engine %s", async (engine) => {
    const args = ["-q", "-E", BARE_TARGETS[target].machine, "--engine", engine, bareMix(target)];
    const { status, stdout, stderr } = await runCli(args, { timeout: 500_000 });
    expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: expectedOutput("mix"), stderr: "" });
  });
});
