import { expect, test } from "vitest";
import { runCli } from "../../support/cli.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";
import { probeDisks } from "./boot-media.ts";

const folder = scratchFolder();

test("the built-in BIOS answers a program as SeaBIOS does under QEMU", async () => {
  const { disk, floppy } = probeDisks(folder);
  const reference = runTool(
    need("qemu-system-x86_64", "qemu-system-x86"),
    [
      ..."-nic none -display none -monitor none -serial stdio -no-reboot".split(" "),
      ...["-drive", `file=${disk},format=raw,snapshot=on`, "-drive", `file=${floppy},format=raw,if=floppy,snapshot=on`],
    ],
    { stdio: "pipe", timeout: 60_000 },
  );
  const { status, stdout } = await runCli(["-E", "pc", "-D", "--timeout", "40", "-d", disk, "-d", floppy]);
  expect(reference).toMatch(/\nend\n$/);
  expect(stdout.split("\n")).toEqual(reference.split("\n"));
  expect(status).toBe(0);
});
