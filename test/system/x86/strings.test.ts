import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { userProgram } from "../../../scripts/guests/user-mode.ts";
import { runCli } from "../../support/cli.ts";
import { runTool } from "../../support/tools.ts";

const source = fileURLToPath(new URL("strings.c", import.meta.url));

test.each(["jit", "interpreter"])("REP MOVS and STOS do what they do on the host, with --engine %s", async (engine) => {
  const program = userProgram("amd64", "strings", source, ["-O2", "-static", "-fno-strict-aliasing"]);
  const expected = runTool(program, []);
  expect(expected).toContain("addr32 rep stosq");
  expect(await runCli(["run", "--engine", engine, program])).toMatchObject({ status: 0, stdout: expected });
});
