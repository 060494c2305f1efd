import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { userProgram } from "../../../scripts/guests/user-mode.ts";
import { runCli } from "../../support/cli.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const temporary = join(folder, "temporary");
mkdirSync(temporary);
writeFileSync(join(folder, "secret"), "");

// What each prints on Linux.
test.each([
  ["swap", ""],
  ["nest", "deep\n"],
  ["revisit", "750 0 -1 1\n"],
])("a program that plays %s with its folders sees no others, and leaves none", async (trick, stdout) => {
  const program = userProgram("mipsel", "folders", join(import.meta.dirname, "programs/folders.c"), ["-w", "-static"]);
  const result = await runCli(["run", program, trick, folder], { env: { ...process.env, TMPDIR: temporary } });
  expect(result).toMatchObject({ status: 0, stdout, stderr: "" });
  expect(readdirSync(temporary)).toEqual([]);
});
