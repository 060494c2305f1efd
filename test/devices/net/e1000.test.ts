import { expect, test } from "vitest";
import { E1000 } from "../../../src/devices/net/e1000.ts";
import { DATAGRAM, onPci } from "../../support/cards.ts";

const MAC = "020406080a0c";
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const [CTRL, MDIC, ICR, RCTL, RXCSUM, RDLEN, RDT, VFTA] = [0, 0x20, 0xc0, 0x100, 0x5000, 0x2808, 0x2818, 0x5600];
const [EN, LPE, VFE, SECRC] = [1 << 1, 1 << 5, 1 << 18, 1 << 26];

/** A card with seven receive buffers. `arrive` returns the length, status and special fields of its descriptor. */
function receiving(control = EN | SECRC) {
  const { bus, ram, cable, region } = onPci((cable) => new E1000(cable));
  const set = (offset, value) => region.write(offset, 4, value);
  for (let i = 0; i < 8; i++) bus.write(16 * i, 4, 0x1000 * (i + 1));
  set(RDLEN, 128);
  set(RDT, 7);
  set(RCTL, control);
  let next = 0;
  const arrive = (frame) => {
    cable.deliver(frame);
    const fields = [bus.read(next + 8, 2), bus.read(next + 12, 1), bus.read(next + 14, 2)];
    if (fields[1]) next += 16;
    return fields;
  };
  return { ram, set, get: (offset) => region.read(offset, 4), arrive };
}

test("checksums are reported as right only when they are, and only when the driver asks", () => {
  const { set, arrive } = receiving();
  const damaged = (at) => DATAGRAM.map((byte, i) => (i === at ? byte ^ 1 : byte));
  expect(arrive(DATAGRAM)).toEqual([60, 0x07, 0]);
  set(RXCSUM, 0x300);
  expect([DATAGRAM, damaged(43), damaged(22)].map((frame) => arrive(frame)[1])).toEqual([0x63, 0x43, 0x07]);
});

test("a VLAN tag is filtered on, and moved to the descriptor", () => {
  const { ram, set, arrive } = receiving(EN | SECRC | VFE);
  const tagged = Buffer.concat([hex(`${MAC} ${MAC} 8100 2021 88b5`), Buffer.alloc(100)]);
  set(CTRL, 1 << 30);
  expect(arrive(tagged)).toEqual([0, 0, 0]);
  set(VFTA + 4, 2);
  expect([arrive(tagged), ram.bytes[0x100c]]).toEqual([[114, 0x0f, 0x2021], 0x88]);
});

test("a long frame is taken only when they are enabled", () => {
  const frame = Buffer.concat([hex(MAC)], 2000);
  expect([EN, EN | LPE].map((control) => receiving(control).arrive(frame)[0])).toEqual([0, 2004]);
});

test("restarting negotiation reports a change of link", () => {
  const { set, get } = receiving();
  set(MDIC, 0x0420_1340);
  expect([get(MDIC), get(ICR)]).toEqual([0x1420_1140, 0x04]);
});
