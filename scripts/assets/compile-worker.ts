import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** The code of the thread that compiles regions, in one file so that the thread starts quickly. */
export default async function buildCompileWorker(out: string): Promise<void> {
  await build({
    entryPoints: [fileURLToPath(new URL("../../src/dyntrans/jit/worker.ts", import.meta.url))],
    outfile: join(out, "compile-worker.js"),
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    logLevel: "warning",
  });
}
