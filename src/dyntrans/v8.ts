import { availableParallelism } from "node:os";
import { setFlagsFromString } from "node:v8";

/** Sets V8 up for generated code. The flags are process-wide, so the command calls this and the library does not. */
export function tuneV8(): void {
  const major = Number.parseInt(process.versions.v8, 10);
  // Later versions take branch hints without being asked.
  if (major < 14) setFlagsFromString("--experimental-wasm-branch-hinting");
  // Generated code never recurses, and its loops end with the time slice.
  setFlagsFromString("--no-wasm-stack-checks");
  // Generated code computes its own addresses, and guard pages surround the memory. Each check costs a landing pad.
  if (process.arch === "x64") setFlagsFromString("--no-wasm-bounds-checks");
  // Every region is about to be called, and the thread that writes it can compile it too.
  setFlagsFromString("--no-wasm-lazy-compilation");
  // Otherwise V8 starts collecting a few seconds into every idle spell, with nothing to gain.
  setFlagsFromString("--no-incremental-marking");
  // Optimising is most of what V8 does for us. It should be quick, and leave the guest a core of its own.
  setFlagsFromString("--no-wasm-loop-unrolling");
  setFlagsFromString("--no-wasm-loop-peeling");
  setFlagsFromString(`--wasm-num-compilation-tasks=${Math.max(1, availableParallelism() - 2)}`);
}
