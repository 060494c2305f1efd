/**
 * Plays a guest behind NAT, and the servers that it talks to, and prints what came back.
 * It is run in a network namespace of its own, which has only a loopback interface with SERVER on it.
 */
import { createSocket } from "node:dgram";
import dns from "node:dns";
import { once } from "node:events";
import { createServer } from "node:net";
import { parseAddress } from "../../src/core/network.ts";
import { Subnet } from "../../src/net/addresses.ts";
import { GATEWAY_MAC, Gateway } from "../../src/net/gateway.ts";
import { openWayOut } from "../../src/net/host-sockets.ts";
import { ipFrames, parseIp, udpData, udpPacket } from "../../src/net/packets.ts";
import { Switch } from "../../src/net/switch.ts";
import { TcpRelay } from "../../src/net/tcp-relay.ts";
import { Flag, parseSegment, tcpPacket } from "../../src/net/tcp-segment.ts";

const [SERVER] = process.argv.slice(2);
await once(createServer((socket) => socket.end("hello")).listen(80, "0.0.0.0"), "listening");
const echo = createSocket("udp4");
echo.on("message", (data, from) => echo.send(`heard ${data}`, from.port, from.address));
await once(echo.bind(5300, SERVER), "listening");
dns.setServers([`${SERVER}:5300`]);

const hub = new Switch();
const gateway = new Gateway(hub, new Subnet());
openWayOut(gateway, new TcpRelay(gateway), { nat: true, hostPorts: [] });
let hear: (packet) => void;
const send = hub.connect((frame) => hear(parseIp(Buffer.from(frame).subarray(14))));
const exchange = (packet) =>
  new Promise((resolve) => {
    hear = resolve;
    ipFrames(GATEWAY_MAC, 0x1020_3000_0010, packet, 0).forEach(send);
  });

let ports = 1024;
/** Packets are built as if for a guest, so the two ends change places. */
const flowTo = (address, port) => ({
  guest: parseAddress(address),
  guestPort: port,
  peer: 0x0a00_0001,
  peerPort: ports++,
});
const udp = async (address, port) => `${udpData(await exchange(udpPacket(flowTo(address, port), Buffer.from("me"))))}`;

async function tcp(address, port) {
  const flow = flowTo(address, port);
  const ask = async (fields) =>
    parseSegment(await exchange(tcpPacket(flow, { window: 999, data: Buffer.alloc(0), ...fields })));
  const { flags, sequence } = await ask({ flags: Flag.SYN, sequence: 0, acknowledged: 0 });
  if (flags & Flag.RST) return "refused";
  return `${(await ask({ flags: Flag.ACK, sequence: 1, acknowledged: sequence + 1 })).data}`;
}

const results = {
  udp: await udp(SERVER, 5300),
  dns: await udp("10.0.0.254", 53),
  closedPort: await tcp(SERVER, 81),
  loopback: await tcp("127.0.0.1", 80),
  gateway: await tcp("10.0.0.254", 80),
  tcp: await tcp(SERVER, 80),
};
process.stdout.write(JSON.stringify(results), () => process.exit());
