/** `--view`, `-X` and `-x`. */
import { resolve } from "node:path";
import { openBrowser } from "../../console/viewer/browser.ts";
import type { ViewedMachine, ViewedRun } from "../../console/viewer/run.ts";
import { Viewer } from "../../console/viewer/server.ts";
import type { Disk } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import type { Guest } from "../../session/guest.ts";
import type { Session } from "../../session/session.ts";
import type { Hooks } from "../feature.ts";

interface Traffic {
  bytesRead: number;
  bytesWritten: number;
}

export function viewer(inBrowser: boolean): Hooks {
  const traffic: Traffic[] = [];
  return {
    setup(setup, _, index) {
      traffic[index] = { bytesRead: 0, bytesWritten: 0 };
      const drives = setup.drives.map((drive) => ({ ...drive, disk: metered(drive.disk, traffic[index]) }));
      return { ...setup, drives };
    },
    async attach(session) {
      const { guests, spec, log } = session;
      const machines = guests.map((guest, index) => viewed(guest, traffic[index]));
      const server = new Viewer(pausable(session, machines), { port: spec.view });
      const address = await server.listen();
      session.onClose(() => server.close());
      // Even under -q, as there is no other way to learn the token.
      log.warn(`the viewer is at ${address}`);
      if (inBrowser) openBrowser(address, () => log.info("no browser could be started. Open that address yourself."));
    },
  };
}

function viewed(guest: Guest, traffic: Traffic): ViewedMachine {
  const { name, machine, spec } = guest;
  const { screens, serialLines, keyboard, mouse } = machine.board;
  return {
    name,
    screens,
    serialLines,
    scaleDown: spec.scaleDown ?? 1,
    keyboard: keyboard !== undefined,
    mouse: mouse !== undefined,
    counters: () => ({ instructions: machine.instructions, ...traffic }),
    input: (input) => guest.ending ?? machine.input(input),
  };
}

function pausable(session: Session, machines: ViewedMachine[]): ViewedRun {
  let resume: (() => void) | undefined;
  let saving: Promise<string> | undefined;
  return {
    machines,
    saveState() {
      saving ??= saveState(session).finally(() => {
        saving = undefined;
      });
      return saving;
    },
    get paused() {
      return resume !== undefined;
    },
    set paused(wanted) {
      if (!wanted) {
        resume?.();
        resume = undefined;
      } else if (!resume) {
        session.holdUntil(new Promise<void>((release) => (resume = release)));
      }
    },
  };
}

async function saveState(session: Session): Promise<string> {
  const path = resolve(session.spec.saveState ?? `gxemul-ts-${new Date().toISOString().replace(/\W/g, "")}.snapshot`);
  try {
    await (await import("../debug/snapshot.ts")).saveSnapshot(session, path);
    return `Saved ${path}. Resume it with --load-state.`;
  } catch (error) {
    if (error instanceof UserError) return `Not saved: ${error.message}`;
    throw error;
  }
}

function metered(disk: Disk, traffic: Traffic): Disk {
  return {
    get size() {
      return disk.size;
    },
    readOnly: disk.readOnly,
    read(offset, into) {
      traffic.bytesRead += into.length;
      return disk.read(offset, into);
    },
    write(offset, data) {
      traffic.bytesWritten += data.length;
      return disk.write(offset, data);
    },
    flush: () => disk.flush(),
  };
}
