import { describe, expect, test } from "vitest";
import { runCli, startCli } from "../support/cli.ts";

const PORTS = ["mips", "arm", "x86"];
/** Of the picture that the host's own CPU computes from demo/scene.c: see test/system/demo.test.ts. */
const CHECKSUM = "b147eee0";

describe.each(PORTS)("the %s demo", (port) => {
  test("with no terminal shows off, runs what is piped in, and halts though the pipe stays open", async () => {
    const { child, finished } = startCli(["demo", port]);
    child.stdin.write("echo  twx\x7fo\r\nnonsense\n");
    const { status, stdout } = await finished;
    expect(stdout).toContain("Slept through 20 timer interrupts.");
    expect(stdout).toContain(`with checksum ${CHECKSUM}.\r\n${(640 * 480 * 3) / 4096} pages were mapped on demand.`);
    expect(stdout).toContain('\r\ntwo\r\ndemo> nonsense\r\nThere is no command "nonsense"');
    expect(stdout).toMatch(/Halted\.\r\n$/);
    expect(status).toBe(0);
  });
});

test("the demo takes the options of any other run, and is MIPS by default", async () => {
  const { status, stdout } = await runCli(["demo", "-D", "--expect", "[draw]"]);
  expect(stdout).toMatch(/^gxemul-ts demo kernel on MIPS.*\[draw\]$/s);
  expect(status).toBe(0);
});

test("a demo that does not exist is refused, naming those that do", async () => {
  const { status, stderr } = await runCli(["demo", "vax"]);
  expect(stderr).toMatch(/no demo for "vax".*Try: mips/s);
  expect(status).toBe(125);
});
