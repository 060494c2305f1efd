/** Counts of the engine's costly events. */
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
    invalidations: 0,
    evictions: 0,
  };
}

export type Statistics = ReturnType<typeof newStatistics>;
