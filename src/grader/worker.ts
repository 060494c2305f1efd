/** A thread that runs one test after another, so that its CPUs and what V8 has compiled serve them all. */
import { parentPort, workerData } from "node:worker_threads";
import type { Case } from "./cases.ts";
import { judge } from "./judge.ts";

parentPort?.on("message", async (test: Case) => {
  parentPort?.postMessage(await judge(test, workerData.plan, workerData.scratch));
});
