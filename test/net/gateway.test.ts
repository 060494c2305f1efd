import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, test } from "vitest";
import { checksum } from "../../src/core/checksum.ts";
import { parseAddress } from "../../src/core/network.ts";
import { Subnet } from "../../src/net/addresses.ts";
import { DhcpServer } from "../../src/net/dhcp.ts";
import { Folder } from "../../src/net/folder.ts";
import { GATEWAY_MAC, Gateway } from "../../src/net/gateway.ts";
import { openWayOut, route } from "../../src/net/host-sockets.ts";
import { ipFrames, Protocol, parseIp, toGuest, udpPacket } from "../../src/net/packets.ts";
import { Switch } from "../../src/net/switch.ts";
import { TcpRelay } from "../../src/net/tcp-relay.ts";
import { TftpServer } from "../../src/net/tftp.ts";
import { openUdpLink } from "../../src/net/udp-link.ts";
import { Dice } from "../support/dice.ts";
import { retainedBytes } from "../support/memory-growth.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const ARP_REQUEST = hex(
  "ffffffffffff 102030000010 0806 0001 0800 0604 0001 102030000010 0a000001 000000000000 0a0000fe",
);

function network() {
  const hub = new Switch();
  const gateway = new Gateway(hub, new Subnet());
  const heard = [];
  return { hub, gateway, heard, send: hub.connect((frame) => heard.push(Buffer.from(frame))) };
}

test("the checksum is that of RFC 1071's example", () => {
  expect(checksum(hex("0001 f203 f4f5 f6f7"))).toBe(0xddf2 ^ 0xffff);
});

test("the gateway answers ARP from GXemul's addresses", () => {
  const { heard, send } = network();
  send(ARP_REQUEST);
  const reply = hex("102030000010 605040302010 0806 0001 0800 0604 0002 605040302010 0a0000fe 102030000010 0a000001");
  expect(heard.map((frame) => frame.subarray(0, 42))).toEqual([reply]);
});

/** From port 1234 of 10.0.0.1. Packets are built as if for a guest, so the two ends change places. */
function datagramTo(address, port) {
  const flow = { guest: parseAddress(address), guestPort: port, peer: 0x0a00_0001, peerPort: 1234 };
  return ipFrames(GATEWAY_MAC, 0x1020_3000_0010, udpPacket(flow, Buffer.from("question")), 7)[0];
}

/** RFC 792: type 3, code 3, and then the IP header and 64 bits of the datagram. */
function expectPortUnreachable(frame, datagram) {
  const { source, destination, protocol, payload } = parseIp(frame.subarray(14));
  expect([source, destination, protocol, checksum(payload)]).toEqual([0x0a00_00fe, 0x0a00_0001, 1, 0]);
  expect([payload.readUInt16BE(0), payload.subarray(8)]).toEqual([0x0303, datagram.subarray(14, 14 + 20 + 8)]);
}

test("a closed UDP port of the gateway is refused, but not a broadcast to it", () => {
  const { heard, send } = network();
  for (const address of ["10.255.255.255", "255.255.255.255", "10.0.0.254"]) send(datagramTo(address, 53));
  expect(heard).toHaveLength(1);
  expectPortUnreachable(heard[0], datagramTo("10.0.0.254", 53));
});

test("an allowed UDP port that the host has closed is refused too", async () => {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  const { port } = socket.address();
  await once(socket.close(), "close");
  const { gateway, heard, send } = network();
  const close = openWayOut(gateway, new TcpRelay(gateway), { nat: false, hostPorts: [port] });
  send(datagramTo("10.0.0.254", port));
  await expect.poll(() => heard, { timeout: 20_000 }).toHaveLength(1);
  close();
  expectPortUnreachable(heard[0], datagramTo("10.0.0.254", port));
});

test("a UDP link carries bare frames both ways, but not the gateway's", async () => {
  const { hub, heard, send } = network();
  const other = createSocket("udp4");
  await once(other.bind(0, "127.0.0.1"), "listening");
  const close = await openUdpLink(hub, { host: "127.0.0.1", port: 0 }, [
    { host: "127.0.0.1", port: other.address().port },
  ]);
  send(ARP_REQUEST);
  const [frame, from] = await once(other, "message");
  expect(frame).toEqual(ARP_REQUEST);
  other.send(ARP_REQUEST, from.port, from.address);
  await expect.poll(() => heard.slice(1), { timeout: 20_000 }).toEqual([ARP_REQUEST]);
  close();
  other.close();
});

test("routes lead out only under NAT, and to the host's loopback only where allowed", () => {
  const to = (address, peerPort, nat) =>
    route({ peer: parseAddress(address), peerPort }, new Subnet(), { nat, hostPorts: [80] });
  expect(to("192.0.2.1", 80, true)).toEqual({ host: "192.0.2.1", port: 80 });
  expect(to("10.0.0.254", 80, false)).toEqual({ host: "127.0.0.1", port: 80 });
  expect([to("192.0.2.1", 80, false), to("10.0.0.254", 53, false)]).toEqual([undefined, undefined]);
  for (const address of ["10.0.0.254", "10.0.0.2", "127.0.0.1", "0.0.0.0", "169.254.0.1", "224.0.0.1"]) {
    expect(to(address, 22, true)).toBeUndefined();
  }
});

test("random packets do not upset the gateway, or pile up in it", () => {
  const { gateway, heard, send } = network();
  const before = retainedBytes();
  new DhcpServer(gateway);
  new TcpRelay(gateway);
  new TftpServer(gateway, new Folder(folder));
  const dice = new Dice(1);
  for (let i = 0; i < 4000; i++) {
    const data = Buffer.alloc(20 + 4 * dice.below(dice.oneIn(9) ? 999 : 99));
    dice.fill(data);
    data.writeUInt16BE(dice.pick([1, 2, 4, 0x101]));
    // Seen from the other end, a packet to a guest is one to the gateway.
    const flow = { guest: gateway.subnet.gateway, guestPort: dice.pick([67, 69]), peer: 0x0a00_0001, peerPort: 68 };
    const packet = dice.oneIn(2)
      ? udpPacket(flow, data)
      : toGuest(flow, dice.pick([Protocol.Tcp, Protocol.Icmp]), data, 16);
    for (const frame of ipFrames(GATEWAY_MAC, 0x1020_3000_0010, packet, i)) {
      if (dice.oneIn(4)) frame[dice.below(frame.length)] = dice.next();
      send(dice.oneIn(9) ? frame.subarray(0, dice.below(frame.length)) : frame);
    }
  }
  expect(heard.length).toBeGreaterThan(300);
  heard.length = 0;
  expect(retainedBytes() - before).toBeLessThan(2e6);
  send(ARP_REQUEST);
  expect(heard).toHaveLength(1);
});
