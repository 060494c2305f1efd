import type { ProgramRunner } from "./interface.ts";
import { runToEnd } from "./run.ts";

/** Runs one program to its end. Only the code for its kind of file, and for its CPU, is loaded. */
export const runProgram: ProgramRunner = async (request) => {
  const isAssembly = /\.(s|asm)$/i.test(request.path) || request.assembly?.dialect !== undefined;
  if (isAssembly) return (await import("../assembler/run.ts")).runAssembly(request);
  return runToEnd(await (await import("./linux.ts")).startLinuxProgram(request));
};
