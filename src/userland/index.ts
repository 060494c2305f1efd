import type { ProgramRunner } from "./interface.ts";

/** Runs one program to its end. Only the code for its kind of file, and for its CPU, is loaded. */
export const runProgram: ProgramRunner = async (request) => {
  return (await import("./linux.ts")).runLinuxProgram(request);
};
