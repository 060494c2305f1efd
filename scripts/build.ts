/**
 * Builds the package into dist/, or into the folder that --out names. --quick leaves out the type declarations.
 * Each module in scripts/assets/ exports a default function that is handed that folder, and adds its files to it.
 */
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { build, type Plugin } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const { values } = parseArgs({ options: { quick: { type: "boolean" }, out: { type: "string" } } });
const out = resolve(values.out ?? join(root, "dist"));

/**
 * esbuild makes a chunk for each set of lazy imports that share some code, and Node takes a millisecond to load each.
 * Having every lazy import depend on the session, which any run has loaded already, puts all of that in one chunk.
 */
const oneCommonChunk: Plugin = {
  name: "one-common-chunk",
  setup(build) {
    const common = JSON.stringify(join(root, "src/session/session.ts"));
    build.onResolve({ filter: /^\..*\.ts$/ }, ({ kind, path, resolveDir }) =>
      kind === "dynamic-import" ? { path: relative(root, join(resolveDir, path)), namespace: "lazy" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "lazy" }, ({ path }) => ({
      contents: `import ${common}; export * from ${JSON.stringify(join(root, path))};`,
      resolveDir: root,
    }));
  },
};

/** Every chunk lands directly in `out`, so that any module finds an asset with `new URL(name, import.meta.url)`. */
async function bundle(): Promise<void> {
  const { dependencies, version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts", "test-worker": "src/grader/worker.ts" },
    outdir: out,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    external: Object.keys(dependencies),
    define: { PACKAGE_VERSION: JSON.stringify(version) },
    plugins: [oneCommonChunk],
    metafile: true,
    logLevel: "warning",
  });
  writeNotices(Object.keys(metafile.inputs));
  chmodSync(join(out, "cli.js"), 0o755);
}

/** The licence of each package that has code in the bundle. */
function writeNotices(inputs: readonly string[]): void {
  const packages = new Set(inputs.flatMap((input) => /.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  const notices = [...packages].sort().map((folder) => {
    const licence = readdirSync(join(root, folder)).find((name) => /^licen[cs]e/i.test(name));
    if (!licence) throw new Error(`${folder} has no licence to ship.`);
    return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(root, folder, licence), "utf8").trim()}\n`;
  });
  writeFileSync(join(out, "NOTICES"), notices.join("\n\n"));
}

async function buildAssets(): Promise<void> {
  const folder = join(root, "scripts/assets");
  const scripts = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(".ts")) : [];
  for (const script of scripts.sort()) await (await import(pathToFileURL(join(folder, script)).href)).default(out);
}

function declareTypes(): void {
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const options = ["--declaration", "--emitDeclarationOnly", "--outDir", join(out, "types")];
  execFileSync(process.execPath, [tsc, "--project", root, ...options], { stdio: "inherit" });
  pruneTypes(join(out, "types"));
}

/** tsc declares every module, and users need only those that index.d.ts leads to. */
function pruneTypes(folder: string): void {
  const needed = new Set([join(folder, "index.d.ts")]);
  for (const file of needed) {
    for (const [, path] of readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)\.[jt]s"/g)) {
      needed.add(join(file, "..", `${path}.d.ts`));
    }
  }
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (name.endsWith(".d.ts") && !needed.has(join(folder, name))) rmSync(join(folder, name));
  }
}

if (!values.out) rmSync(out, { recursive: true, force: true });
await Promise.all([bundle(), buildAssets()]);
if (!values.quick) declareTypes();
