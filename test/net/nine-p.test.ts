import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Folder } from "../../src/net/folder.ts";
import { string, Type, u8, u16, u32, u64 } from "../../src/net/nine-p/message.ts";
import { NinePServer } from "../../src/net/nine-p/server.ts";
import { Dice } from "../support/dice.ts";
import { scratchFolder } from "../support/tools.ts";

const scratch = scratchFolder();
const [ROOT, O_RDWR, O_TRUNC, RLERROR, EROFS] = [0, 2, 0o1000, 7, 30];

/** A shared folder with links that point out of it. In `ask`, a number is 32 bits. */
function mount(readOnly = false) {
  const top = mkdtempSync(join(scratch, "9p-"));
  const [inside, outside] = ["inside", "outside"].map((name) => join(top, name));
  for (const folder of [join(inside, "dir"), outside]) mkdirSync(folder, { recursive: true });
  const secret = join(outside, "secret");
  writeFileSync(secret, "secret");
  writeFileSync(join(inside, "dir/secret"), "public");
  symlinkSync(outside, join(inside, "out"));
  symlinkSync(secret, join(inside, "link"));
  const server = new NinePServer(new Folder(inside), readOnly);
  const ask = (type, ...fields) => {
    const body = fields.map((f) => (typeof f === "number" ? u32(f) : typeof f === "string" ? string(f) : f));
    const reply = Buffer.from(server.answer(Buffer.concat([u32(0), u8(type), u16(1), ...body]), 8192));
    return { error: reply[4] === RLERROR ? reply.readUInt32LE(7) : 0, body: reply.subarray(7) };
  };
  let fids = ROOT;
  const walk = (...names) => {
    ask(Type.Walk, ROOT, ++fids, u16(names.length), ...names);
    return fids;
  };
  const world = () => [readdirSync(top), readdirSync(outside), readFileSync(secret, "utf8"), statSync(secret).ctimeMs];
  ask(Type.Attach, ROOT);
  return { server, ask, walk, world, inside };
}

const setattr = (valid, mode = 0) => [valid, mode, 0, 0, ...Array(5).fill(u64(0))];

test("a file is found, opened and read", () => {
  const { ask, walk } = mount();
  const fid = walk("..", "dir", "..", "dir", "secret");
  ask(Type.Lopen, fid, 0);
  expect(ask(Type.Read, fid, u64(1), 100).body.toString("latin1")).toBe("\x05\0\0\0ublic");
});

test.each(
  Object.entries({
    "walking up": ({ ask, walk }) => ask(Type.Lopen, walk("..", "outside", "secret"), 0),
    "a name with slashes": ({ ask, walk }) => ask(Type.Lopen, walk("../outside/secret"), 0),
    "walking through a link": ({ ask, walk }) => ask(Type.Lopen, walk("out", "secret"), 0),
    "opening a link": ({ ask, walk }) => ask(Type.Lopen, walk("link"), 0),
    "listing a link": ({ ask, walk }) => ask(Type.Lopen, walk("out"), 0),
    "creating over a link": ({ ask, walk }) => ask(Type.Lcreate, walk(), "link", O_RDWR | O_TRUNC, 0o644, 0),
    "creating under a link": ({ ask, walk }) => ask(Type.Mkdir, walk("out"), "new", 0o755, 0),
    "changing a link's mode": ({ ask, walk }) => ask(Type.Setattr, walk("link"), ...setattr(1)),
    "truncating a link": ({ ask, walk }) => ask(Type.Setattr, walk("link"), ...setattr(8)),
    "a hard link to a link": ({ ask, walk }) => ask(Type.Link, ROOT, walk("link"), "hard"),
    "renaming out": ({ ask }) => ask(Type.Renameat, ROOT, "dir", ROOT, "../dir"),
    "renaming in": ({ ask, walk }) => ask(Type.Renameat, walk("out"), "secret", ROOT, "mine"),
    "renaming the root": ({ ask, walk }) => ask(Type.Rename, walk(), ROOT, "x"),
    "removing under a link": ({ ask, walk }) => ask(Type.Unlinkat, walk("out"), "secret", 0),
    "putting a link where a folder was": ({ ask, walk }) => {
      const fid = walk("dir", "secret");
      ask(Type.Unlinkat, walk("dir"), "secret", 0);
      ask(Type.Unlinkat, ROOT, "dir", 0x200);
      expect(ask(Type.Renameat, ROOT, "out", ROOT, "dir").error).toBe(0);
      return ask(Type.Lopen, fid, 0);
    },
  }),
)("%s does not lead out of the folder", (_, attempt) => {
  const share = mount();
  const before = share.world();
  expect(attempt(share).error).not.toBe(0);
  expect(share.world()).toEqual(before);
});

test("a file cannot be made set-user-id", () => {
  const { ask, walk, inside } = mount();
  ask(Type.Lcreate, walk(), "new", O_RDWR, 0o6755, 0);
  expect(statSync(join(inside, "new")).mode & 0o7777).toBe(0o755);
});

test("a read-only folder refuses every change", () => {
  const { ask, walk } = mount(true);
  const file = () => walk("dir", "secret");
  const replies = [
    ...[ask(Type.Lopen, file(), O_RDWR), ask(Type.Lopen, file(), O_TRUNC), ask(Type.Remove, file())],
    ...[ask(Type.Lcreate, walk(), "new", 0, 0o644, 0), ask(Type.Mkdir, ROOT, "new", 0o755, 0)],
    ...[ask(Type.Symlink, ROOT, "new", "x", 0), ask(Type.Link, ROOT, file(), "new")],
    ...[ask(Type.Renameat, ROOT, "dir", ROOT, "new"), ask(Type.Unlinkat, ROOT, "link", 0)],
    ask(Type.Setattr, file(), ...setattr(1)),
  ];
  expect(replies.map(({ error }) => error)).toEqual(replies.map(() => EROFS));
});

test("random messages get replies, and change nothing outside", () => {
  const { server, ask, walk, world } = mount();
  const [dice, before] = [new Dice(9), world()];
  const types = Object.values(Type).filter((type) => typeof type === "number" && type !== Type.Version);
  const fields = [
    () => dice.below(8),
    () => dice.pick(["..", ".", "dir", "out", "link", "secret", "new", "", "a/b", "\0"]),
    () => dice.pick([u16(dice.below(3)), u64(dice.below(99)), u64(-1), 0o700]),
  ];
  let succeeded = 0;
  for (let i = 0; i < 3000; i++) {
    if (i % 500 === 0) for (const name of ["dir", "out", "link"]) walk(name);
    if (!ask(dice.pick(types), dice.below(8), ...Array.from({ length: 9 }, () => dice.pick(fields)())).error)
      succeeded++;
    ask(Type.Attach, dice.below(8));
  }
  server.reset();
  expect(succeeded).toBeGreaterThan(300);
  expect(world()).toEqual(before);
});

// From Linux's asm-generic/errno.h, and MIPS's asm/errno.h.
test.each([
  [false, [95, 39, 36, 2]],
  [true, [122, 93, 78, 2]],
])("errors have the guest's numbers (MIPS: %s)", (isMips, numbers) => {
  const { server, ask } = mount();
  server.guestIsMips = isMips;
  const XATTRWALK = 30;
  const AT_REMOVEDIR = 0x200;
  const removals = ["dir", "x".repeat(300), "absent"].map((name) => ask(Type.Unlinkat, ROOT, name, AT_REMOVEDIR));
  expect([ask(XATTRWALK, ROOT, 1, "user.x"), ...removals].map(({ error }) => error)).toEqual(numbers);
});

test("a link in the place of a folder above the root leads nowhere", () => {
  const { inside } = mount();
  for (const name of ["dir/root", "../outside/root"]) mkdirSync(join(inside, name));
  const folder = new Folder(join(inside, "dir/root"));
  renameSync(join(inside, "dir"), join(inside, "moved"));
  renameSync(join(inside, "out"), join(inside, "dir"));
  expect(() => folder.locate(["new"])).toThrow("ENOENT");
});
