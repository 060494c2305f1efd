import { execFile } from "node:child_process";
import { startCli } from "./cli.ts";
import { need } from "./tools.ts";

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
