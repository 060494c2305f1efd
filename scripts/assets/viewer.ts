/** Builds the viewer's page, with xterm.js inside it, so that it needs nothing from the internet. */
import { copyFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const page = fileURLToPath(new URL("../../src/console/viewer/page", import.meta.url));

export default async function buildViewer(out: string): Promise<void> {
  const folder = join(out, "viewer");
  await build({
    entryPoints: ["main.ts", "style.css"].map((name) => ({ in: join(page, name), out: "viewer" })),
    outdir: folder,
    bundle: true,
    minify: true,
    format: "esm",
    logLevel: "warning",
  });
  copyFileSync(join(page, "index.html"), join(folder, "index.html"));
  copyFileSync(createRequire(import.meta.url).resolve("@xterm/xterm/LICENSE"), join(folder, "LICENSE.xterm"));
}
