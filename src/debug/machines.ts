/** Debugs the machines of a session. */
import type { Ending } from "../session/ending.ts";
import type { Hooks } from "../session/feature.ts";
import type { Session } from "../session/session.ts";
import { hardware } from "./commands/hardware.ts";
import { MachineSubject } from "./machine-subject.ts";
import { Sitting } from "./start.ts";

function open(session: Session): Promise<Sitting> {
  const subjects = session.guests.map((guest) => new MachineSubject(session, guest));
  return Sitting.open(session, subjects, hardware);
}

export async function breakIn(session: Session): Promise<Ending> {
  return (await open(session)).breakIn();
}

export function debugging(): Hooks {
  let sitting: Sitting;
  return {
    async attach(session) {
      sitting = await open(session);
    },
    run({ terminal }) {
      if (!terminal || terminal.interactive) return sitting.run(() => {});
      // Commands and the guest's input cannot share a pipe.
      const { onGuestInput } = terminal;
      terminal.onGuestInput = () => {};
      return sitting.run(() => {
        if (!sitting.prompts) terminal.onGuestInput = onGuestInput;
      });
    },
  };
}
