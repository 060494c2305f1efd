import { spawn } from "node:child_process";

const OPENERS: Partial<Record<NodeJS.Platform, string[]>> = {
  darwin: ["open"],
  win32: ["rundll32", "url.dll,FileProtocolHandler"],
};

/** Opens `address` in the user's browser, which outlives the run. */
export function openBrowser(address: string, failed: () => void): void {
  const { BROWSER } = process.env;
  const [command, ...args] = BROWSER ? [BROWSER] : (OPENERS[process.platform] ?? ["xdg-open"]);
  spawn(command, [...args, address], { stdio: "ignore", detached: true })
    .on("error", failed)
    .on("exit", (status) => status !== 0 && failed())
    .unref();
}
