import { parseAddress } from "../../core/network.ts";
import { parseEndpoint, parseForward } from "../endpoints.ts";
import type { SettingGroup } from "../setting.ts";
import * as v from "../values.ts";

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

export const network = {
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
