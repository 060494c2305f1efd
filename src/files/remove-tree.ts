import { chmodSync, lstatSync, readdirSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import { sep } from "node:path";

/**
 * Removes a temporary folder that a guest has filled. It can have nested folders deeper than any path can name, so
 * each is moved to the top before it is entered. Names are bytes, since they need not be UTF-8.
 */
export function removeTree(root: string): void {
  if (!lstatSync(root, { throwIfNoEntry: false })) return;
  const within = (folder: Buffer, name: Buffer | string): Buffer =>
    Buffer.concat([folder, Buffer.from(sep), Buffer.from(name)]);
  const top = Buffer.from(root);
  const waiting: Buffer[] = [top];
  let moved = 0;
  const freeName = (): Buffer => {
    while (lstatSync(within(top, String(moved)), { throwIfNoEntry: false })) moved++;
    return within(top, String(moved++));
  };
  for (let folder = waiting.pop(); folder; folder = waiting.pop()) {
    for (const name of readdirSync(folder, "buffer")) {
      let path = within(folder, name);
      if (!lstatSync(path).isDirectory()) {
        unlinkSync(path);
        continue;
      }
      chmodSync(path, 0o700);
      if (folder !== top) {
        const higher = freeName();
        renameSync(path, higher);
        path = higher;
      }
      waiting.push(path);
    }
    if (folder !== top) rmdirSync(folder);
  }
  rmdirSync(top);
}
