import type { Session } from "../session/session.ts";

export interface StateMethods {
  /** Writes a snapshot of this machine and of those created with it, for `loadState`. */
  saveState(path: string): Promise<void>;
}

export function stateMethods(session: Session): StateMethods {
  return {
    saveState(path) {
      const saved = import("../state/snapshot.ts").then(({ saveSnapshot }) => saveSnapshot(session, path));
      session.holdUntil(saved);
      return saved;
    },
  };
}
