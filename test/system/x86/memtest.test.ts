import { expect, test } from "vitest";
import { runCli } from "../../support/cli.ts";
import { need } from "../../support/tools.ts";

test("memtest86+ gets through its first tests without an error", async () => {
  const memtest = need("/boot/memtest86+x64.bin", "memtest86+");
  const script = ["--expect", "to start testing", "--send", "\\r", "--expect", "8 bit pattern"];
  const { status, stdout } = await runCli(
    ["-E", "pc", "-D", "-I", "20000000", "-M", "16", "--timeout", "100", ...script, memtest],
    { timeout: 120_000 },
  );
  expect(status, stdout.slice(-2000)).toBe(0);
  expect(new Set(stdout.match(/Errors: \d+/g))).toEqual(new Set(["Errors: 0"]));
  expect(stdout).not.toMatch(/Failed|Failing/);
});
