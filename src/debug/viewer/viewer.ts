/** `--view`, `-X` and `-x`. */
import { openBrowser } from "../../console/viewer/browser.ts";
import type { ViewedMachine, ViewedRun } from "../../console/viewer/run.ts";
import { Viewer } from "../../console/viewer/server.ts";
import { endingOf } from "../../session/ending.ts";
import type { Hooks } from "../../session/feature.ts";
import type { Guest } from "../../session/guest.ts";
import type { Session } from "../../session/session.ts";
import { machineFarewell, runFarewell } from "./endings.ts";
import { Saver } from "./saver.ts";
import { metered, type Traffic, totalOf } from "./traffic.ts";

interface Watched extends ViewedMachine {
  /** Whether a page has cut its power. */
  switchedOff: boolean;
}

export function viewer(inBrowser: boolean): Hooks {
  /** By machine, then by drive. */
  const traffic: Traffic[][] = [];
  return {
    setup(setup, _, index) {
      traffic[index] = setup.drives.map(() => ({ bytesRead: 0, bytesWritten: 0 }));
      const drives = setup.drives.map((drive, at) => ({ ...drive, disk: metered(drive.disk, traffic[index][at]) }));
      return { ...setup, drives };
    },
    async attach(session) {
      const { guests, spec, log } = session;
      const machines = guests.map((guest, index) => watched(guest, traffic[index], spec.replay !== undefined));
      const saver = new Saver(session, traffic);
      const server = new Viewer(steered(session, machines, saver), { port: spec.view });
      const address = await server.listen();
      session.onClose(() => saver.finish().finally(() => server.close()));
      // Even under -q, as there is no other way to learn the token.
      log.warn(`the viewer is at ${address}`);
      if (inBrowser) openBrowser(address, () => log.info("no browser could be started. Open that address yourself."));
    },
  };
}

function watched(guest: Guest, traffic: readonly Traffic[], replayed: boolean): Watched {
  const { name, machine, spec } = guest;
  const { screens, serialLines, keyboard, mouse, setup } = machine.board;
  return {
    name,
    screens,
    serialLines,
    scaleDown: spec.scaleDown ?? 1,
    keyboard: keyboard !== undefined,
    mouse: mouse !== undefined,
    reboots: setup.reboot,
    replayed,
    switchedOff: false,
    get ending() {
      // Under a debugger, only the machine knows that it has ended.
      const ending = machine.outcome && endingOf(machine.outcome);
      return ending && machineFarewell(ending, this.switchedOff);
    },
    counters: () => ({ instructions: machine.instructions, ...totalOf(traffic) }),
    input(input) {
      if (machine.outcome) return;
      this.switchedOff ||= input.kind === "powerOff";
      machine.input(input);
    },
  };
}

function steered(session: Session, machines: readonly Watched[], saver: Saver): ViewedRun {
  let resume: (() => void) | undefined;
  return {
    machines,
    get ending() {
      const byButton = machines.every(({ switchedOff }) => switchedOff);
      return session.ending && runFarewell(session.ending, byButton);
    },
    get held() {
      return !session.isAdvancing;
    },
    get save() {
      return saver.report;
    },
    saveState: (announce) => saver.start(announce),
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
