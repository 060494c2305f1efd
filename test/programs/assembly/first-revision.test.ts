import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runCli } from "../../support/cli.ts";

const BEFORE = "a\\b\r\\qA 268501001 10 3 2 2147483647 2143289343 ";
const AFTER = "7 0 -2147483648 1 4194532 -1 1661992960 233 b\r\n";

/** The recordings are of stored/departures.s, and the texts are what the release that made them printed. */
test.each([
  ["spim", "2147483648.000000007.45058059692382813e-09"],
  ["mars", "2.1474836E97.450580596923828E-9"],
])("a recording of revision 1 replays by that revision's rules for %s", async (dialect, reals) => {
  const recording = fileURLToPath(new URL(`stored/${dialect}-1.recording`, import.meta.url));
  expect(await runCli(["run", "--replay", recording])).toMatchObject({ status: 0, stdout: BEFORE + reals + AFTER });
});
