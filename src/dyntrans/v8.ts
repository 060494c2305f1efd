import { readdirSync } from "node:fs";
import { availableParallelism, getPriority, setPriority } from "node:os";
import { setFlagsFromString } from "node:v8";

/** Enough to yield to the guest, and not so much as to starve on a busy host. */
const BACKGROUND_NICENESS = 5;
const LOWEST_PRIORITY = 19;
const NEWEST_KNOWN_V8 = 14;

/** Sets V8 up for generated code. The flags are process-wide, so the command calls this and the library does not. */
export function tuneV8(): void {
  const major = Number.parseInt(process.versions.v8, 10);
  favourMainThread();
  // V8 complains on standard error about a flag that it no longer has.
  if (major > NEWEST_KNOWN_V8) return;
  // Later versions take branch hints without being asked.
  if (major < 14) setFlagsFromString("--experimental-wasm-branch-hinting");
  // Generated code bounds the depth of its own calls, and its loops end with the time slice.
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
  // The guest would wait for helper threads that are busy compiling.
  setFlagsFromString("--no-parallel-scavenge");
  if (major > 11) return;
  // Optimising our own JavaScript competes with regions for that core, so it has to be well worth it.
  setFlagsFromString("--interrupt-budget=600000");
  // Regions never repeat, and each is validated as it is compiled.
  setFlagsFromString("--no-wasm-native-module-cache-enabled");
  setFlagsFromString("--wasm-lazy-validation");
}

/** With few cores, V8's threads would take turns with the guest. Only Linux gives each thread a priority of its own. */
function favourMainThread(): void {
  if (process.platform !== "linux") return;
  try {
    const priority = Math.min(getPriority() + BACKGROUND_NICENESS, LOWEST_PRIORITY);
    for (const thread of readdirSync("/proc/self/task").map(Number)) {
      if (thread !== process.pid) setPriority(thread, priority);
    }
  } catch {
    // A sandbox may hide /proc, or forbid this. It only costs some speed.
  }
}
