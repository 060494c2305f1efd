/** Compiles batches on a second thread, while the guest goes on. Nothing the guest can see depends on when one is done. */
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import type { MessagePort } from "node:worker_threads";
import type { Batch, CompiledBatch } from "./plan.ts";
import { writeBatch } from "./write-batch.ts";

/** A short run is over before a thread could start. */
const BATCHES_BEFORE_THREAD = 4;

/** The build puts the thread's code beside this module's. Run from source, everything is compiled on the spot. */
const WORKER = import.meta.url.endsWith(".js") ? new URL("./compile-worker.js", import.meta.url) : undefined;

const waiting: { readonly batch: Batch; readonly done: (compiled: CompiledBatch) => void }[] = [];
let batches = 0;
let thread: { readonly port: MessagePort; readonly receive: () => unknown; ready: boolean } | undefined;

/** `done` runs at once, or within a later call of `collect`. */
export function compile(batch: Batch, done: (compiled: CompiledBatch) => void): void {
  if (++batches === BATCHES_BEFORE_THREAD) start();
  collect();
  if (!thread?.ready) {
    done(writeBatch(batch));
    return;
  }
  waiting.push({ batch, done });
  thread.port.postMessage(batch);
}

/** Hands out the batches that are done. */
export function collect(): void {
  while (!thread?.ready || waiting.length > 0) {
    const message = thread ? thread.receive() : waiting[0] && writeBatch(waiting[0].batch);
    if (!message) return;
    if (message === "ready" && thread) thread.ready = true;
    else waiting.shift()?.done(message as CompiledBatch);
  }
}

function start(): void {
  // Loading this takes a few milliseconds, which a short run need not pay.
  const threads: typeof import("node:worker_threads") = createRequire(import.meta.url)("node:worker_threads");
  if (!WORKER || availableParallelism() < 2 || !threads.isMainThread) return;
  const { port1, port2 } = new threads.MessageChannel();
  const worker = new threads.Worker(WORKER, { workerData: port2, transferList: [port2] });
  thread = { port: port1, receive: () => threads.receiveMessageOnPort(port1)?.message, ready: false };
  // Without the thread, `collect` compiles what was waiting for it.
  worker.on("error", () => {
    thread = undefined;
  });
  worker.unref();
}
