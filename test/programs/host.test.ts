import { constants, mkdirSync, readdirSync, realpathSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as host from "../../src/programs/host.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = realpathSync(scratchFolder());
const at = (name) => join(folder, name);
mkdirSync(at("outside/empty"), { recursive: true });
writeFileSync(at("outside/secret"), "secret");
writeFileSync(at("own"), "");
symlinkSync("secret", at("outside/link"));
symlinkSync("outside", at("folder"));
symlinkSync("outside/secret", at("file"));
const outside = () => [readdirSync(at("outside")), statSync(at("outside/secret")).ctimeMs];

// Each path was free of links when it was checked.
test.each(
  Object.entries({
    "listing a folder": () => host.readdirSync(at("folder"), { withFileTypes: true }),
    "listing one below it": () => host.readdirSync(at("folder/empty"), { withFileTypes: true }),
    "opening a file": () => host.openSync(at("file"), constants.O_RDONLY),
    "making a file": () => host.openSync(at("folder/new"), constants.O_WRONLY | constants.O_CREAT),
    "reading symbols": () => host.readMapped(at("file")),
    "including a source": () => host.readIncluded(at("folder/secret")),
    "looking at a name": () => host.lookWarilyAt(at("folder/secret")),
    "reading a link": () => host.readlinkSync(at("folder/link")),
    "changing a mode": () => host.chmodSync(at("file"), 0),
    "changing times": () => host.lutimesSync(at("folder/secret"), 0, 0),
    "making a folder": () => host.mkdirSync(at("folder/new"), 0o700),
    "making a link": () => host.makeLink(at("folder/new"), "anywhere"),
    "adding a name": () => host.linkSync(at("folder/secret"), at("mine")),
    "moving out": () => host.renameSync(at("own"), at("folder/new")),
    "moving in": () => host.renameSync(at("folder/secret"), at("mine")),
    "removing a file": () => host.unlinkSync(at("folder/secret")),
    "removing a folder": () => host.rmdirSync(at("folder/empty")),
  }),
)("%s does not follow a link that has taken a place in its path", (_, attempt) => {
  const before = outside();
  expect(attempt).toThrow(/ENOENT|ELOOP/);
  expect(outside()).toEqual(before);
});
