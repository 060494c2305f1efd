import { execFile } from "node:child_process";
import { startCli } from "./cli.ts";
import { need, runTool } from "./tools.ts";

/** Starts the emulator, and has gdb run `commands` on it. Resolves to all that gdb printed, and how the run ended. */
export async function underGdb(args, file, commands, timeout = 100_000, settings = []) {
  const gdb = need("gdb-multiarch", "gdb-multiarch");
  const emulator = startCli(args.toSpliced(args[0] === "run" ? 1 : 0, 0, "--gdb", "0"), { timeout });
  emulator.child.stdin.end();
  const [target] = await emulator.waitFor(/target remote \S+/, "stderr");
  const script = ["set remotetimeout 60", ...settings, target, ...commands, "kill"].flatMap((command) => [
    "-ex",
    command,
  ]);
  const transcript = await new Promise((resolve) => {
    execFile("sh", ["-c", 'exec "$@" 2>&1', "sh", gdb, "-nx", "-batch", ...script, ...file], { timeout }, (_, text) =>
      resolve(text),
    );
  });
  return { transcript, ...(await emulator.finished) };
}

/** The values that gdb has printed, or has said that a function returned. */
export function printed(transcript) {
  return [...transcript.matchAll(/^(?:Value returned is )?\$\d+ = (.*)$/gm)].map(([, value]) => value);
}

/** Builds a program that needs no library, and returns its path. */
export function compileBare(triple, flags, program, ...sources) {
  const compiler = need(`${triple}-gcc`, triple.startsWith("x86") ? "gcc" : `gcc-${triple}`);
  const options = `-g -ffreestanding -fno-pic -nostdlib -static -no-pie -Wl,--build-id=none,-e,_start ${flags}`;
  runTool(compiler, [...options.split(" "), "-o", program, ...sources], { stdio: "pipe" });
  return program;
}
