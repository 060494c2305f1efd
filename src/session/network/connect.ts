/** Plugs a session's machines into one switch, with a gateway. */

import { parseEndpoint, parseForward } from "../../config/endpoints.ts";
import { UserError } from "../../core/errors.ts";
import { macOf, Subnet } from "../../net/addresses.ts";
import { Capture } from "../../net/capture.ts";
import { DhcpServer } from "../../net/dhcp.ts";
import { Folder } from "../../net/folder.ts";
import { Gateway } from "../../net/gateway.ts";
import { Switch } from "../../net/switch.ts";
import { TcpRelay } from "../../net/tcp-relay.ts";
import { TftpServer } from "../../net/tftp.ts";
import type { Machine } from "../loop/machine.ts";
import type { Session } from "../session.ts";
import { forwardedPorts } from "./forwarded.ts";

/** How many frames wait for a machine that is not running. */
const MOST_UNDELIVERED = 1024;

/** Returns what starts the capture, if one is wanted. */
export async function connect(session: Session): Promise<(() => void) | undefined> {
  const { spec, guests, log } = session;
  const hub = new Switch();
  const gateway = new Gateway(hub, new Subnet(spec.ipv4Network, spec.ipv4Length));
  const dhcp = new DhcpServer(gateway);
  const tcp = new TcpRelay(gateway);
  if (spec.tftp) {
    new TftpServer(gateway, new Folder(spec.tftp));
    session.files.mayReadWithin(spec.tftp, "a file that is served by TFTP");
  }
  for (const { machine } of guests) plugIn(machine, hub, dhcp);

  if (spec.localPort || spec.addRemote?.length) {
    const { openUdpLink } = await import("../../net/udp-link.ts");
    const remotes = (spec.addRemote ?? []).flatMap((text) => parseEndpoint(text) ?? []);
    session.onClose(await openUdpLink(hub, parseEndpoint(spec.localPort ?? ""), remotes));
  }
  session.onClose(() => tcp.close());
  if (spec.net === "nat" || spec.allowHost?.length) {
    const { openWayOut } = await import("../../net/host-sockets.ts");
    session.onClose(openWayOut(gateway, tcp, { nat: spec.net === "nat", hostPorts: spec.allowHost ?? [] }));
  }
  await forwardPorts(session, tcp, (mac) => gateway.addressOf(mac) ?? dhcp.addressFor(mac));

  if (!spec.capture) return undefined;
  const output = session.files.claim(spec.capture, "the capture");
  return () => {
    const capture = new Capture(output.open(), log);
    const clocks = guests.map(({ machine }) => machine.board.clock);
    hub.monitor = (frame) => capture.add(frame, Math.max(...clocks.map((clock) => clock.date())));
    session.onClose(() => capture.close());
  };
}

function plugIn(machine: Machine, hub: Switch, dhcp: DhcpServer): void {
  for (const [index, cable] of machine.board.cables.entries()) {
    let undelivered = 0;
    cable.onFrame(() => (undelivered = 0));
    const send = hub.connect((bytes) => {
      if (undelivered++ < MOST_UNDELIVERED) machine.input({ kind: "frame", cable: index, bytes });
    });
    // A card may use its buffer again.
    cable.send = (frame) => send(Buffer.from(frame));
    dhcp.reserve(macOf(cable.mac), machine.board.setup.serialNumber);
  }
}

async function forwardPorts(
  session: Session,
  tcp: TcpRelay,
  addressOf: (mac: number) => number | undefined,
): Promise<void> {
  for (const guest of session.guests) {
    const [cable] = guest.machine.board.cables;
    const ports = new Map<number, number>();
    forwardedPorts.set(guest, ports);
    for (const { from, to } of (guest.spec.forward ?? []).flatMap((text) => parseForward(text) ?? [])) {
      if (!cable) throw new UserError(`${guest.name} has no network card.\nLeave --forward out.`);
      const { listen } = await import("../../net/host-sockets.ts");
      const { server, port } = await listen(from, (socket) => tcp.forward(socket, addressOf(macOf(cable.mac)), to));
      session.onClose(() => server.close());
      ports.set(to, port);
      if (from.port === 0) session.log.info(`forwarding ${from.host}:${port} to port ${to} of ${guest.name}`);
    }
  }
}
