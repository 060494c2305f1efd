import type { RunSpec } from "../config/spec.ts";
import type { Terminal } from "../console/terminal.ts";
import { features } from "../debug/features.ts";
import { FileGuard } from "../files/guard.ts";
import { type Ending, outputFailed } from "../session/ending.ts";
import { Session } from "../session/session.ts";
import { onFatalSignal, type Signal, statusOf } from "./signals.ts";

function signalled(signal: Signal): Ending {
  return { reason: "stopped", status: statusOf(signal) };
}

/** Runs a spec on the terminal, closes everything however the run ends, and returns the exit status. */
export async function runSession(spec: RunSpec, terminal: Terminal, files = new FileGuard()): Promise<number> {
  files.reads("/dev/stdin", "standard input");
  let session: Session | undefined;
  let outputFailure: Ending | undefined;
  terminal.onInterrupt = () => session?.end(signalled("SIGINT"));
  terminal.onOutputError = (error) => {
    outputFailure = outputFailed(error);
    session?.end(outputFailure);
  };
  session = await Session.open(spec, { terminal, files, say: (message) => terminal.say(message) }, features);

  const opened = session;
  // A feature's loop may be waiting for something else, such as a line for the debugger.
  const killed = new Promise<Signal>(onFatalSignal).then(signalled);
  try {
    opened.end(await Promise.race([opened.run(), killed]));
  } finally {
    await opened.close();
  }
  terminal.flush();
  const { reason, status, message } = outputFailure ?? (opened.ending as Ending);
  if (message) opened.log[reason === "limit" ? "info" : "warn"](message);
  return status;
}
