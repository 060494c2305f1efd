/** The debugger's prompt, on a terminal or a pipe. */
import { createInterface } from "node:readline";
import type { Terminal } from "../console/terminal.ts";
import { type Ending, STOPPED } from "../session/ending.ts";
import type { Debugger } from "./debugger.ts";

const PROMPT = "GXemul> ";

export class Prompt {
  private history: string[] = [];
  private readonly terminal: Terminal;

  constructor(private readonly debug: Debugger) {
    this.terminal = debug.control.session.terminal as Terminal;
  }

  /** Goes between the prompt and the guest until the run ends. */
  async run(paused: boolean): Promise<Ending> {
    const { debug, terminal } = this;
    const { control } = debug;
    const { debugAtEnd } = control.session.spec;
    terminal.onInterrupt = () => control.interrupt();
    for (let prompts = paused; ; prompts = true) {
      while (prompts && !debug.wish) {
        const line = await this.readLine();
        if (line === undefined) debug.wish = "quit";
        else await debug.execute(line);
      }
      if (control.ended) return control.finish();
      if (debug.wish === "quit") return STOPPED;
      debug.wish = undefined;
      const stop = await control.continue();
      if (stop.reason === "ended" && !debugAtEnd) return control.finish();
      control.remember();
      debug.print("");
      debug.report(stop);
    }
  }

  private async readLine(): Promise<string | undefined> {
    const { terminal } = this;
    terminal.flush();
    if (terminal.interactive) return this.editLine();
    const line = await terminal.input.readLine();
    if (line !== undefined) terminal.write(`${PROMPT}${line}\n`);
    return line;
  }

  private editLine(): Promise<string | undefined> {
    const editor = createInterface({
      input: process.stdin,
      output: process.stdout,
      prompt: PROMPT,
      history: this.history,
      historySize: 1000,
      completer: (line: string) => this.debug.complete(line),
    });
    return new Promise((resolve) => {
      editor.on("history", (history) => (this.history = history));
      editor.on("SIGINT", () => {
        editor.write("", { ctrl: true, name: "u" });
        process.stdout.write('\nType "quit" to end the run, or "continue".\n');
        editor.prompt();
      });
      editor.once("close", () => resolve(undefined));
      editor.once("line", (line) => {
        resolve(line);
        editor.close();
      });
      editor.prompt();
    });
  }
}
