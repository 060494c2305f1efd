import { ExitStatus } from "../session/ending.ts";

/** The same on every POSIX host. Windows has no number for some, and its exit statuses are to be the same too. */
const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 };

export type Signal = keyof typeof NUMBERS;

export function statusOf(signal: Signal): number {
  return ExitStatus.Signal + NUMBERS[signal];
}

/** `listener` hears each signal that asks for the end. The same one again kills at once, for those who cannot wait. */
export function onFatalSignal(listener: (signal: Signal) => void): void {
  for (const signal of ["SIGINT", "SIGQUIT", "SIGTERM"] as const) process.once(signal, () => listener(signal));
  // A terminal that closes sends two, one from the shell and one from the kernel.
  process.on("SIGHUP", () => listener("SIGHUP"));
}
