/** What generated code counts for itself. */
export const WASM_EVENTS = ["instructionsInterpreted", "regionLookups", "handovers"] as const;
export type WasmEvent = (typeof WASM_EVENTS)[number];

/** Counts of the engine's costly events, and the time that some of them took. */
export function newStatistics() {
  return {
    blocksTranslated: 0,
    instructionsTranslated: 0,
    regionsCompiled: 0,
    regionsRecompiled: 0,
    instructionsCompiled: 0,
    modules: 0,
    tlbRefills: 0,
    deviceAccesses: 0,
    helperCalls: 0,
    exceptions: 0,
    /** Runs that the CPU limited, because it has something to do after so many instructions. */
    countdowns: 0,
    invalidations: 0,
    evictions: 0,
    translatingMs: 0,
    planningMs: 0,
    /** Most of this is on another thread. */
    writingMs: 0,
    installingMs: 0,
  };
}

export type Statistics = ReturnType<typeof newStatistics>;
