import type { RunOptions } from "../config/spec.ts";
import type { Log } from "../core/log.ts";

/** A guest can make up the names of what it uses, so the list of those already reported must end somewhere. */
const MOST_UNSUPPORTED = 1000;

export function createLog({ quiet, verbose }: RunOptions, say: (message: string) => void): Log {
  const reported = new Set<string>();
  return {
    info: (message) => {
      if (!quiet) say(message);
    },
    warn: say,
    unsupported(feature) {
      if (!verbose || reported.has(feature) || reported.size >= MOST_UNSUPPORTED) return;
      reported.add(feature);
      say(`not modelled: ${feature}`);
    },
  };
}
