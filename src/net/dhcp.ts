/** A DHCP server (RFC 2131, RFC 2132), which also answers plain BOOTP. */
import { BROADCAST, BROADCAST_MAC } from "./addresses.ts";
import type { Gateway } from "./gateway.ts";
import { Recent } from "./recent.ts";

const SERVER_PORT = 67;
const CLIENT_PORT = 68;
const BOOT_REQUEST = 1;
const BOOT_REPLY = 2;
const COOKIE = 0x6382_5363;
const BROADCAST_FLAG = 0x80;
const LEASE_SECONDS = 86_400;
const MOST_LEASES = 1024;
const FIELD = { flags: 10, client: 12, yours: 16, server: 20, mac: 28, name: 44, cookie: 236, options: 240, end: 300 };

enum Option {
  Pad = 0,
  SubnetMask = 1,
  Router = 3,
  NameServer = 6,
  RequestedAddress = 50,
  LeaseTime = 51,
  MessageType = 53,
  ServerId = 54,
  End = 255,
}

enum Type {
  Discover = 1,
  Offer = 2,
  Request = 3,
  Ack = 5,
  Nak = 6,
}

function findOption(message: Buffer, code: Option): Buffer | undefined {
  if (message.length < FIELD.options || message.readUInt32BE(FIELD.cookie) !== COOKIE) return undefined;
  for (let at = FIELD.options; at + 1 < message.length && message[at] !== Option.End; ) {
    if (message[at] === code) return message.subarray(at + 2, at + 2 + message[at + 1]);
    at += message[at] === Option.Pad ? 1 : 2 + message[at + 1];
  }
  return undefined;
}

function wordOption(code: Option, value: number): number[] {
  return [code, 4, ...[24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff)];
}

export class DhcpServer {
  private readonly reserved = new Map<number, number>();
  private readonly leases = new Recent<number, number>(MOST_LEASES);

  constructor(private readonly gateway: Gateway) {
    gateway.udpServices.set(SERVER_PORT, (_, message) => this.answer(message));
  }

  /** Keeps the subnet's host of that number for a card, if there is one and it is free. */
  reserve(mac: number, host: number): void {
    const { subnet } = this.gateway;
    const address = subnet.base + host;
    if (subnet.hasHost(address) && ![...this.reserved.values()].includes(address)) this.reserved.set(mac, address);
  }

  /** The address that a card has, or will be given. */
  addressFor(mac: number): number | undefined {
    const known = this.reserved.get(mac) ?? this.leases.get(mac);
    if (known !== undefined) return known;
    const { subnet } = this.gateway;
    const taken = new Set([subnet.gateway, ...this.reserved.values(), ...this.leases.values()]);
    let address = subnet.base + 1;
    while (taken.has(address)) address++;
    if (!subnet.hasHost(address)) return undefined;
    this.leases.set(mac, address);
    return address;
  }

  private answer(request: Buffer): void {
    if (request.length < FIELD.cookie || request[0] !== BOOT_REQUEST) return;
    const type = findOption(request, Option.MessageType)?.[0];
    if (type !== undefined && type !== Type.Discover && type !== Type.Request) return;
    const addressIn = (code: Option): number | undefined => {
      const option = findOption(request, code);
      return option?.length === 4 ? option.readUInt32BE() : undefined;
    };
    const { gateway } = this.gateway.subnet;
    const address = this.addressFor(request.readUIntBE(FIELD.mac, 6));
    if (address === undefined || (addressIn(Option.ServerId) ?? gateway) !== gateway) return;
    const wanted = addressIn(Option.RequestedAddress) ?? request.readUInt32BE(FIELD.client);
    if (type !== Type.Request) this.reply(request, type && Type.Offer, address);
    else if (wanted === address) this.reply(request, Type.Ack, address);
    else this.reply(request, Type.Nak, 0);
  }

  private reply(request: Buffer, type: Type | undefined, address: number): void {
    const { gateway, mask } = this.gateway.subnet;
    const reply = Buffer.alloc(FIELD.end);
    request.copy(reply, 0, 0, FIELD.name);
    reply[0] = BOOT_REPLY;
    reply.writeUInt32BE(address, FIELD.yours);
    reply.writeUInt32BE(gateway, FIELD.server);
    reply.writeUInt32BE(COOKIE, FIELD.cookie);
    const options = type ? [Option.MessageType, 1, type, ...wordOption(Option.ServerId, gateway)] : [];
    if (type !== Type.Nak) {
      options.push(...wordOption(Option.SubnetMask, mask), ...wordOption(Option.Router, gateway));
      options.push(...wordOption(Option.NameServer, gateway), ...wordOption(Option.LeaseTime, LEASE_SECONDS));
    }
    reply.set([...options, Option.End], FIELD.options);
    const toAll = type === Type.Nak || (request[FIELD.flags] & BROADCAST_FLAG) !== 0;
    const flow = { guest: toAll ? BROADCAST : address, guestPort: CLIENT_PORT, peer: gateway, peerPort: SERVER_PORT };
    this.gateway.sendUdp(flow, reply, toAll ? BROADCAST_MAC : request.readUIntBE(FIELD.mac, 6));
  }
}
