import { existsSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { Confines } from "../../src/programs/confines/confinement.ts";
import { scratchFolder } from "../support/tools.ts";

const top = realpathSync(scratchFolder());
const at = (path) => join(top, path);
for (const file of ["work/given", "out/old", "root/lib/libc.so", "secret", "workshop/plan"]) {
  mkdirSync(dirname(at(file)), { recursive: true });
  writeFileSync(at(file), "");
}
const links = { "work/up": "..", "work/away": at("secret"), "work/loop": "loop", "out/back": "../work/given" };
for (const [name, target] of Object.entries({ ...links, "root/lib64": "/lib" })) symlinkSync(target, at(name));

let confines: Confines;
let refusals: string[];
beforeEach(() => {
  refusals = [];
  const confinement = { directory: at("work"), libraryRoot: at("root"), writable: [at("out")] };
  confines = new Confines(confinement, (attempt) => refusals.push(attempt));
});
afterEach(() => confines.close());

function outcome(path, write = false) {
  try {
    return confines.find(path, undefined, { write }).host;
  } catch ({ code }) {
    return code;
  }
}

test.each([
  ["given", "work/given"],
  ["up/work/./given", "work/given"],
  ["../out/back", "work/given"],
  ["/lib/libc.so", "root/lib/libc.so"],
  ["/../../lib64/libc.so", "root/lib/libc.so"],
])("%s can be read", (path, host) => {
  expect([outcome(path), refusals]).toEqual([at(host), []]);
});

test.each(["../secret", "up/secret", "away", at("secret")])("%s is refused, and the refusal is reported", (path) => {
  expect([outcome(path), refusals]).toEqual(["EACCES", [`reading ${at("secret")}`]]);
});

test("a folder whose name only starts like an allowed one is refused", () => {
  expect(outcome("../workshop/plan")).toBe("EACCES");
});

test("only what --allow-write names can be written, even through a link in it", () => {
  expect(outcome("../out/new", true)).toBe(at("out/new"));
  for (const path of ["given", "new", "../out/back", "/lib/libc.so", "/lib/new"])
    expect(outcome(path, true)).toBe("EACCES");
});

test("bad paths fail as in Linux", () => {
  expect(["loop", "given/x", "given/", "absent/x", ""].map((path) => outcome(path))).toEqual([
    "ELOOP",
    "ENOTDIR",
    "ENOTDIR",
    "ENOENT",
    "ENOENT",
  ]);
});

test("/tmp is a folder of the run's own, which goes when it ends", () => {
  const host = outcome("/tmp/note", true);
  writeFileSync(host, "");
  expect(dirname(host)).not.toBe("/tmp");
  confines.close();
  expect(existsSync(dirname(host))).toBe(false);
});

test("an allowed path that does not exist is the user's error", () => {
  expect(() => new Confines({ readable: [at("absent")] }, () => {})).toThrow(/cannot allow .*absent: no such file/);
});
