import { join } from "node:path";
import { beforeAll } from "vitest";
import { need, runTool, scratchFolder } from "../../support/tools.ts";
import { STATE } from "../../support/x86-trials.ts";

/** Builds host.c before the tests. The function gives the outcome of each trial from each of its states. */
export function hostRunner() {
  const host = join(scratchFolder(), "host");
  beforeAll(() => {
    if (process.arch !== "x64") throw new Error("These tests need an x86-64 host.");
    runTool(need("gcc", "gcc"), ["-O1", "-fPIE", "-pie", "-o", host, join(import.meta.dirname, "host.c")]);
  });
  return (trials) => {
    const input = Buffer.concat(trials.flatMap(({ code, states }) => states.flatMap((state) => [code, state])));
    const output = runTool(host, [], { input, encoding: "buffer" });
    let at = 0;
    return trials.map(({ states }) => states.map(() => output.subarray(STATE.size * at, STATE.size * ++at)));
  };
}
