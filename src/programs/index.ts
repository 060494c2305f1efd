import type { Program, ProgramRequest, ProgramRunner } from "./interface.ts";
import { runToEnd } from "./run.ts";

export function isAssembly({ path, assembly }: ProgramRequest): boolean {
  return /\.(s|asm)$/i.test(path) || assembly?.dialect !== undefined;
}

/** Only the code for its kind of file, and for its CPU, is loaded. */
export async function startProgram(request: ProgramRequest): Promise<Program> {
  if (isAssembly(request)) return (await import("./assembly/run.ts")).startAssembly(request);
  return (await import("./linux/linux.ts")).startLinuxProgram(request);
}

/** Runs one program to its end. */
export const runProgram: ProgramRunner = async (request) => runToEnd(await startProgram(request));
