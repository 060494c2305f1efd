import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findTool } from "../scripts/guests/host.ts";
import { UserError } from "../src/core/errors.ts";

/** The time since a process was started, and how much CPU time it had used by then. */
export interface Moment {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** What to type, once, when the guest's output first ends in `prompt`. */
export interface Reply {
  readonly prompt: string;
  readonly text: string;
}

/** One timed run of a command. */
export interface Run {
  /** From start to exit. */
  readonly seconds: number;
  readonly peakMiB: number;
  readonly output: string;
  /** When the guest printed `text`, which is in a line that starts with "guest: ", or is the prompt of a reply. */
  at(text: string): Moment;
  /** When it printed the line of that kind before it. */
  before(text: string): Moment;
}

const MARK = "guest: ";
const TIME_LIMIT_SECONDS = 900;
/** The unit of times in /proc. */
const USER_HZ = 100;

/** The CPU time so far of a process and all below it, or NaN if they are ending. */
function cpuSeconds(pid: number): number {
  try {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11).map(Number);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];
    return children.map(Number).reduce((sum, child) => sum + cpuSeconds(child), (user + system) / USER_HZ);
  } catch {
    return Number.NaN;
  }
}

/** Runs a command under GNU time, which reports its peak memory. */
export async function timeCommand(
  command: readonly string[],
  scratch: string,
  replies: readonly Reply[] = [],
): Promise<Run> {
  const report = join(scratch, "peak-memory");
  const limit = [findTool(["timeout", "coreutils"]), "--foreground", `${TIME_LIMIT_SECONDS}`];
  const start = performance.now();
  const elapsed = () => (performance.now() - start) / 1000;
  const child = spawn(findTool(["time", "time"]), ["--format=%M", `--output=${report}`, ...limit, ...command]);

  const marks: (Moment & { line: string })[] = [];
  const note = (line: string) => marks.push({ line, seconds: elapsed(), cpuSeconds: cpuSeconds(child.pid as number) });
  const unanswered = new Set(replies);
  let [output, errors, partial] = ["", "", ""];
  // A command that ends before it has read a reply is judged by its status and output.
  child.stdin.on("error", () => {});
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    errors += text;
  });
  child.stdout.setEncoding("utf8").on("data", (text: string) => {
    output += text;
    const lines = (partial + text).split("\n");
    partial = lines.pop() ?? "";
    for (const line of lines) if (line.includes(MARK)) note(line);
    for (const reply of unanswered) {
      if (!partial.endsWith(reply.prompt)) continue;
      unanswered.delete(reply);
      note(reply.prompt);
      child.stdin.write(reply.text);
    }
  });
  const [status] = await once(child, "close");
  const seconds = elapsed();
  if (status !== 0) {
    throw new UserError(`${command.join(" ")}\nended with status ${status}:\n${output.slice(-1000)}${errors}`);
  }

  const mark = (text: string, back: number): Moment => {
    const found = marks[marks.findIndex(({ line }) => line.includes(text)) - back];
    if (!found) throw new UserError(`${command.join(" ")}\nnever printed "${text}".`);
    return found;
  };
  const peakMiB = Number(readFileSync(report, "utf8")) / 1024;
  return { seconds, peakMiB, output, at: (text) => mark(text, 0), before: (text) => mark(text, 1) };
}
