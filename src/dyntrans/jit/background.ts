/** Compiles batches on a second thread, while the guest goes on. Nothing the guest can see depends on when one is done. */
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import type { MessagePort } from "node:worker_threads";
import type { Batch, CompiledBatch } from "./plan.ts";
import { writeBatch } from "./write-batch.ts";

/** The build puts the thread's code beside this module's. Run from source, everything is compiled on the spot. */
const WORKER = import.meta.url.endsWith(".js") ? new URL("./compile-worker.js", import.meta.url) : undefined;
/** Nearly all that the thread allocates dies with its batch. */
const YOUNG_HEAP_MIB = 6;

const waiting: { readonly batch: Batch; readonly done: (compiled: CompiledBatch) => void }[] = [];
let started = false;
let thread: { readonly port: MessagePort; readonly receive: () => CompiledBatch | undefined } | undefined;

/** `done` runs at once, or within a later call of `collect`. */
export function compile(batch: Batch, done: (compiled: CompiledBatch) => void): void {
  startThread();
  waiting.push({ batch, done });
  thread?.port.postMessage(batch);
  collect();
}

/** Hands out the batches that are done. */
export function collect(): void {
  while (waiting.length > 0) {
    const compiled = thread ? thread.receive() : writeBatch(waiting[0].batch);
    if (!compiled) return;
    waiting.shift()?.done(compiled);
  }
}

/** It takes some tens of milliseconds to come up, so it is worth starting before the first batch. */
export function startThread(): void {
  if (started) return;
  started = true;
  // Loading this takes a few milliseconds, which a short run need not pay.
  const threads: typeof import("node:worker_threads") = createRequire(import.meta.url)("node:worker_threads");
  if (!WORKER || availableParallelism() < 2 || !threads.isMainThread) return;
  const { port1, port2 } = new threads.MessageChannel();
  const worker = new threads.Worker(WORKER, {
    workerData: port2,
    transferList: [port2],
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MIB },
  });
  thread = { port: port1, receive: () => threads.receiveMessageOnPort(port1)?.message };
  // Without the thread, `collect` compiles what was waiting for it.
  worker.on("error", () => {
    thread = undefined;
  });
  worker.unref();
}
