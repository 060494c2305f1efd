import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ARCHITECTURES } from "../../../scripts/guests/architectures.ts";
import { expectedOutput } from "../../../scripts/guests/boot.ts";
import { linuxGuest } from "../../../scripts/guests/linux.ts";
import { runCli } from "../../support/cli.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();

function busybox(architecture, options, args, spawnOptions) {
  const root = join(dirname(linuxGuest(architecture).kernel), "root");
  return runCli(["run", "-L", root, ...options, join(root, "bin/busybox"), ...args], {
    timeout: 500_000,
    ...spawnOptions,
  });
}

test.each(Object.keys(ARCHITECTURES))("the shell job has the right checksums on %s", async (architecture) => {
  const result = await busybox(architecture, [], ["sh", "/jobs/shell"]);
  expect(result).toMatchObject({ status: 0, stdout: expectedOutput("shell"), stderr: "" });
});

describe("a shell", () => {
  const [work, out, secret] = ["work", "out", "secret"].map((name) => join(folder, name));
  const shell = (script) => busybox("armhf", ["--allow-write", out], ["sh", "-c", script], { cwd: work });
  for (const each of [work, out]) mkdirSync(each);
  writeFileSync(secret, "hidden\n");
  writeFileSync(join(work, "given"), "given\n");
  symlinkSync(secret, join(work, "link"));

  test("reads its folder, writes where it is allowed, and has a /tmp of its own", async () => {
    const name = `/tmp/private-${process.pid}`;
    const result = await shell(`cat given > ${name}; cp ${name} ../out/copy; ls /tmp`);
    expect(result).toMatchObject({ status: 0, stdout: `private-${process.pid}\n`, stderr: "" });
    expect([readFileSync(join(out, "copy"), "utf8"), existsSync(name)]).toEqual(["given\n", false]);
  });

  test("starts a script through the interpreter that its first line names", async () => {
    const result = await shell(
      `printf '#!/bin/busybox echo\\r\\n' > /tmp/a; echo '#! /tmp/a one two' > /tmp/b; chmod +x /tmp/?; /tmp/b three`,
    );
    expect(result).toMatchObject({ status: 0, stdout: "/tmp/a one two /tmp/b three\n" });
  });

  test("gets no further by .., by links or by renaming", async () => {
    const { stdout, stderr } = await shell(
      `cat ../secret link; ln -s ${secret} ../out/s; cat ../out/s; ls ..; echo x > given; ln given ../out/h; mv given ../out`,
    );
    expect(stdout).toBe("");
    expect(stderr).toMatch(/refused reading .*secret\n.*refused writing .*given\n/);
    expect([readFileSync(join(work, "given"), "utf8"), existsSync(join(out, "h"))]).toEqual(["given\n", false]);
  });
});
