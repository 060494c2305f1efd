import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runAssembly } from "../../src/programs/assembly/run.ts";

/** Returns a function that saves a source in `folder`, runs it there, and adds its output as `text` to the result. */
export function assemblyRunner(folder) {
  return async (source, { input = "", ...request } = {}) => {
    const path = join(folder, "program.s");
    writeFileSync(path, source);
    const result = await runAssembly({
      path,
      input: Buffer.from(input),
      memoryMiB: 16,
      limits: { instructions: 20_000_000 },
      confinement: { directory: folder },
      ...request,
    });
    return { ...result, text: Buffer.from(result.output).toString("latin1") };
  };
}
