/** The virtual network, forwarded ports and the shared folder. */
import type { SettingGroup } from "../config/setting.ts";
import type { RunSpec } from "../config/spec.ts";
import * as v from "../config/values.ts";
import { UserError } from "../core/errors.ts";
import { parseAddress, parseEndpoint, parseForward } from "../net/addresses.ts";
import type { Guest } from "../session/guest.ts";
import type { Hooks } from "./feature.ts";
import { forwardedPorts } from "./network/forwarded.ts";

function shaped(placeholder: string, example: string, isValid: (text: string) => unknown): v.Value<string> {
  return v.validated(placeholder, (text) => {
    if (!isValid(text)) throw v.mustBe(`${placeholder}, such as ${example}`, text);
  });
}

const address = shaped("ADDRESS", "10.2.0.0", (text) => parseAddress(text) !== undefined);
const forward = shaped("[ADDRESS:]PORT:GUESTPORT", "8080:80", parseForward);
const localPort = shaped("[ADDRESS:]PORT", "15000", parseEndpoint);
const remote = shaped("HOST:PORT", "localhost:15001", (text) => parseEndpoint(text)?.port);
const sharedFolder: v.Value<string> = {
  ...v.path("DIR[:ro]"),
  relocate: (text, locate) => text.replace(/^.*?(?=(:ro)?$)/is, (path) => locate(path)),
};

export const settings = {
  title: "Network",
  machine: {
    /** Each is `[ADDRESS:]PORT:GUESTPORT`. Port 0 is any free one. */
    forward: { value: v.listOf(forward), help: "Forward a TCP port on loopback to the guest" },
    share: { value: sharedFolder, help: 'Share a folder, under the 9P tag "share"' },
  },
  run: {
    net: {
      config: "net.mode",
      value: v.oneOf("none", "local", "nat"),
      help: "Only nat has a way out (default: local)",
    },
    allowHost: {
      config: "net.allow_host",
      value: v.listOf(v.integer("PORT", 1, 65535)),
      help: "Show a loopback port of the host at the gateway's address",
    },
    tftp: { config: "net.tftp", value: v.inputPath("DIR"), help: "Serve a folder by TFTP from the gateway" },
    capture: { config: "net.capture", value: v.path("FILE.pcap"), help: "Save every frame, for Wireshark" },
    localPort: { config: "net.local_port", value: localPort, help: "Take frames from other emulators, over UDP" },
    addRemote: { config: "net.add_remote", value: v.listOf(remote), help: "Send frames to another emulator" },
    ipv4Network: { long: false, config: "net.ipv4net", value: address },
    ipv4Length: { long: false, config: "net.ipv4len", value: v.integer("BITS", 1, 30) },
  },
} as const satisfies SettingGroup;

export async function start(spec: RunSpec): Promise<Hooks> {
  const { allowHost, tftp, capture, localPort, addRemote } = spec;
  const forwards = spec.machines.some(({ forward }) => forward?.length);
  const isUsed = Boolean(forwards || allowHost?.length || tftp || capture || localPort || addRemote?.length);
  const network = spec.net !== "none";
  if (isUsed && !network) throw new UserError("--net none leaves no network for the other options.\nLeave it out.");
  const sharing = spec.machines.some(({ share }) => share) ? (await import("./network/share.ts")).sharing() : undefined;
  let startCapture: (() => void) | undefined;
  return {
    setup(setup, machine, index) {
      const wired = { ...setup, network: setup.network && network };
      return sharing?.setup?.(wired, machine, index) ?? wired;
    },
    async attach(session) {
      await sharing?.attach?.(session);
      const hasCards = session.guests.some(({ machine }) => machine.board.cables.length > 0);
      if (isUsed && !hasCards) throw new UserError("this machine has no network card.\nLeave the network options out.");
      if (network && hasCards) startCapture = await (await import("./network/connect.ts")).connect(session);
    },
    begin: () => startCapture?.(),
  };
}

export interface NetworkMethods {
  /** The host's port that `forward` leads to a port of the guest. */
  forwardedPort(guestPort: number): number;
}

export function methods(guest: Guest): NetworkMethods {
  return {
    forwardedPort(guestPort) {
      const port = forwardedPorts.get(guest)?.get(guestPort);
      if (port !== undefined) return port;
      throw new UserError(`port ${guestPort} is not forwarded.\nAdd forward: ["0:${guestPort}"] to the spec.`);
    },
  };
}
