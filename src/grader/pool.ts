/** Runs tests in worker threads. One that breaks or hangs its thread fails alone, and the next gets a new thread. */
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { askHost } from "../core/host-error.ts";
import { removeTree } from "../files/remove-tree.ts";
import { visible } from "../text/visible.ts";
import type { Case } from "./cases.ts";
import { type Plan, type Verdict, verdictOf } from "./plan.ts";

const WORKER = new URL("./test-worker.js", import.meta.url);
/** A run ends itself at its time limit. This is for starting up, which that limit does not cover. */
const GRACE_SECONDS = 30;
const HEAP_MIB = 1024;
const LONGEST_TIMER = 2 ** 31 - 1;

/** Returns the verdicts in the order of `tests`, and tells `onVerdict` of each as it comes. */
export async function runTests(
  tests: readonly Case[],
  plan: Plan,
  jobs: number,
  onVerdict: (verdict: Verdict) => void,
): Promise<Verdict[]> {
  const scratch = askHost("make a temporary folder", () => mkdtempSync(join(tmpdir(), "gxemul-ts-")));
  const patience = plan.limits.seconds + plan.build.length * plan.buildSeconds + GRACE_SECONDS;
  const verdicts: Verdict[] = [];
  let next = 0;

  async function work(): Promise<void> {
    let worker: Worker | undefined;
    for (let index = next++; index < tests.length; index = next++) {
      worker ??= new Worker(WORKER, {
        workerData: { plan, scratch },
        resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB },
      });
      const start = performance.now();
      const watchdog = new AbortController();
      const timer = setTimeout(() => watchdog.abort(), Math.min(1000 * patience, LONGEST_TIMER));
      worker.postMessage(tests[index]);
      try {
        [verdicts[index]] = await once(worker, "message", { signal: watchdog.signal });
      } catch (error) {
        const reason = watchdog.signal.aborted ? `no result after ${patience} s` : `the emulator failed: ${error}`;
        verdicts[index] = verdictOf(tests[index], { passed: false, reason: visible(reason) }, start);
        void worker.terminate();
        worker = undefined;
      }
      clearTimeout(timer);
      onVerdict(verdicts[index]);
    }
    await worker?.terminate();
  }

  process.once("exit", () => removeTree(scratch));
  await Promise.all(Array.from({ length: jobs }, work));
  return verdicts;
}
