/** The entry point of the thread that `background.ts` starts. */
import { type MessagePort, workerData } from "node:worker_threads";
import type { Batch } from "./plan.ts";
import { writeBatch } from "./write-batch.ts";

const port: MessagePort = workerData;
port.on("message", (batch: Batch) => port.postMessage(writeBatch(batch)));
