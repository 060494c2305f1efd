import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { BARE_TARGETS } from "../../scripts/guests/bare.ts";
import { gxemulInTerminal, shellWords } from "../../scripts/guests/gxemul.ts";
import { run } from "../../scripts/guests/host.ts";
import { withOnlyLoopback } from "../../scripts/guests/namespace.ts";
import { cliPath, runCli } from "../support/cli.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
const SOURCE = fileURLToPath(new URL("programs/ping-probe.c", import.meta.url));
const FREESTANDING = "-O1 -ffreestanding -nostdlib -static -fno-pic -no-pie -Wl,--build-id=none -e _start";

beforeAll(() => {
  for (const [target, self, peer] of [
    ["mipsel", 1, 2],
    ["arm", 2, 1],
  ]) {
    const { compiler, flags } = BARE_TARGETS[target];
    run(compiler, [...`${FREESTANDING} ${flags} -DSELF=${self} -DPEER=${peer} -o ${target}`.split(" "), SOURCE], {
      cwd,
    });
  }
});

const MIPS = 'machine( name("mips") serial_nr(1) type("testmips") cpu("4Kc") load("mipsel") )';
const ARM = 'machine( name("arm") serial_nr(2) type("testarm") load("arm") )';

function config(name, ...lines) {
  writeFileSync(join(cwd, name), `${lines.join("\n")}\n`);
  return `@${name}`;
}

test("a MIPS and an ARM machine in one config file ping each other", async () => {
  const { status, stdout } = await runCli([config("both", MIPS, ARM)], { cwd });
  expect([status, stdout.match(/reply from \S+/g).sort()]).toEqual([0, ["reply from 10.0.0.1", "reply from 10.0.0.2"]]);
});

test("a machine here and one under GXemul ping each other over UDP", async () => {
  const link = (own, other) => `net( local_port(${own}) add_remote("127.0.0.1:${other}") )`;
  const commands = [
    [process.execPath, cliPath(), config("ours", link(15000, 15001), ARM)],
    gxemulInTerminal(["-q", config("original", link(15001, 15000), MIPS)]),
  ].map((words) => shellWords(["timeout", "50", ...words]));
  const [command, ...args] = withOnlyLoopback(["sh", "-c", `${commands[0]} < /dev/null & ${commands[1]}; wait`]);
  const output = await text(spawn(command, args, { cwd }).stdout);
  expect(output.match(/reply from [\d.]+/g)?.sort(), output).toEqual(["reply from 10.0.0.1", "reply from 10.0.0.2"]);
});
