/** The virtual network, forwarded ports and the shared folder. */
import type { RunSpec } from "../../config/spec.ts";
import { UserError } from "../../core/errors.ts";
import type { Hooks } from "../feature.ts";

export async function startNetwork(spec: RunSpec): Promise<Hooks[]> {
  const { allowHost, tftp, capture, localPort, addRemote } = spec;
  const forwards = spec.machines.some(({ forward }) => forward?.length);
  const isUsed = Boolean(forwards || allowHost?.length || tftp || capture || localPort || addRemote?.length);
  const network = spec.net !== "none";
  if (isUsed && !network) throw new UserError("--net none leaves no network for the other options.\nLeave it out.");
  const parts = spec.machines.some(({ share }) => share) ? [(await import("./share.ts")).sharing()] : [];
  let startCapture: (() => void) | undefined;
  const wiring: Hooks = {
    setup: (setup) => ({ ...setup, network: setup.network && network }),
    async attach(session) {
      const hasCards = session.guests.some(({ machine }) => machine.board.cables.length > 0);
      if (isUsed && !hasCards) throw new UserError("this machine has no network card.\nLeave the network options out.");
      if (network && hasCards) startCapture = await (await import("./connect.ts")).connect(session);
    },
    begin: () => startCapture?.(),
  };
  return [...parts, wiring];
}
