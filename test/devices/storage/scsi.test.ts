import { describe, expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { ScsiCdRom } from "../../../src/devices/storage/scsi/cdrom.ts";
import { ScsiDisk } from "../../../src/devices/storage/scsi/disk.ts";
import { ScsiTape } from "../../../src/devices/storage/scsi/tape.ts";
import { memoryDisk } from "../../support/hardware.ts";
import { drive, patterned } from "../../support/sample-drives.ts";

const PRODUCT = { vendor: "MAKER", product: "THING" };
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** Runs a command, written in hex. After an error, `sense` has byte 2, the information, and the two codes. */
function send(target, command, { out = [], unit = 0 } = {}) {
  target.begin(Buffer.from(command.replaceAll(" ", ""), "hex"), unit);
  const data = target.data.toDrive ? Uint8Array.from(out) : new Uint8Array(target.data.remaining);
  const { toDrive } = target.data;
  target.data.transfer(data.length, (piece, done) =>
    toDrive ? piece.set(data.subarray(done, done + piece.length)) : data.set(piece, done),
  );
  if (target.finish() === 0) return { data };
  const sense = send(target, "03 000000 12").data;
  return { data, sense: [sense.slice(2, 3), sense.slice(3, 7), sense.slice(12, 14)].map(hex).join(" ") };
}

describe("a disk", () => {
  const create = (options) => new ScsiDisk(drive(patterned(1 << 20), options), silentLog, PRODUCT);

  test("answers INQUIRY, within the allocation length, and has only unit 0", () => {
    expect(Buffer.from(send(create(), "12 000000 ff").data).toString("latin1", 8, 32)).toBe("MAKER   THING           ");
    expect(hex(send(create(), "12 000000 05", { unit: 1 }).data)).toBe("7f0002021f");
    expect(send(create(), "00", { unit: 1 }).sense).toBe("05 00000000 2500");
  });

  test("gives its capacity and geometry", () => {
    const disk = create({ geometry: { heads: 4, sectors: 32 } });
    expect(hex(send(disk, "25").data)).toBe("000007ff00000200");
    expect(hex(send(disk, "1a 00 04 00 12").data)).toBe("23000008" + "0000080000000200" + "041600001004");
  });

  test("reads back what it wrote, over several buffers", () => {
    const disk = create();
    const out = patterned(256 * 512).reverse();
    expect(send(disk, "2a 08 00000007 00 0100", { out }).sense).toBeUndefined();
    expect([Buffer.from(out).equals(send(disk, "08 000007 00").data), disk.medium().flushes]).toEqual([true, 1]);
  });

  test.each([
    ["28 00 000007ff 00 0002", {}, "05 00000000 2100"],
    ["0a 000000 01", { readOnly: true }, "07 00000000 2700"],
    ["1a 00 25 00 ff", {}, "05 00000000 2400"],
    ["ff", {}, "05 00000000 2000"],
    ["0a 000000 01", { disk: { size: 512, write: () => false } }, "03 00000000 0c00"],
  ])("refuses %s with %j", (command, options, sense) => {
    expect(send(create(options), command, { out: patterned(512) }).sense).toBe(sense);
  });
});

describe("a CD-ROM", () => {
  const create = () => new ScsiCdRom(drive(patterned(20 * 2048 + 512), { readOnly: true }), silentLog);

  test("lists one data track, by blocks or by time", () => {
    expect(hex(send(create(), "43 00 00000000 00 00ff").data)).toBe(
      "00120101" + "0014010000000000" + "0014aa0000000015",
    );
    expect(hex(send(create(), "43 02 00000000 aa 00ff").data)).toBe("000a0101" + "0014aa0000000215");
  });

  test("pads its last block with zeros", () => {
    expect(send(create(), "28 00 00000014 00 0001").data.slice(511, 513)).toEqual(Uint8Array.of(41_471 % 251, 0));
  });

  test("takes a new block size from MODE SELECT", () => {
    const cd = create();
    send(cd, "15 10 0000 0c", { out: [0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 0] });
    expect(hex(send(cd, "25").data)).toBe("0000005000000200");
  });

  test("ejects its disc unless it is locked", () => {
    const cd = create();
    const senses = ["1e 000000 01", "1b 000000 02", "1e", "1b 000000 02", "00"].map(
      (command) => send(cd, command).sense,
    );
    expect(senses).toEqual([undefined, "05 00000000 5302", undefined, undefined, "02 00000000 3a00"]);
  });
});

describe("a tape", () => {
  const laterFiles = [memoryDisk(new Uint8Array(512).fill(7))];
  const create = () => new ScsiTape(drive(patterned(1536), { laterFiles }), silentLog, PRODUCT);
  const read = (tape, command = "08 00 000400") => {
    const { data, sense } = send(tape, command);
    return [data.length, data[0], sense];
  };

  test("reads records, a short one, a filemark, the next file, and then the end of data", () => {
    const tape = create();
    expect([1, 2, 3, 4, 5, 6].map(() => read(tape))).toEqual([
      [1024, 0, undefined],
      [512, 1024 % 251, "20 00000200 0000"],
      [0, undefined, "80 00000400 0001"],
      [512, 7, "20 00000200 0000"],
      [0, undefined, "80 00000400 0001"],
      [0, undefined, "08 00000400 0005"],
    ]);
  });

  test("with fixed blocks, a read stops at the filemark and counts what is missing", () => {
    const tape = create();
    send(tape, "15 10 0000 0c", { out: [0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 0] });
    expect([read(tape, "08 01 000005"), read(tape, "08 01 000001")]).toEqual([
      [1536, 0, "80 00000002 0001"],
      [512, 7, undefined],
    ]);
  });

  test("spaces over filemarks and blocks, both ways", () => {
    const tape = create();
    send(tape, "11 01 000001");
    expect(read(tape, "08 00 000200")[1]).toBe(7);
    send(tape, "11 01 ffffff");
    send(tape, "11 00 fffffe");
    expect(read(tape)[1]).toBe(512 % 251);
    expect(send(tape, "11 01 ffffff").sense).toBe("40 00000001 0004");
  });

  test("gains files past its end, and makes none for the second of two closing filemarks", () => {
    const added = [];
    const addFile = () => added[added.push(memoryDisk(new Uint8Array(512))) - 1];
    const tape = new ScsiTape(drive(patterned(512), { addFile }), silentLog, PRODUCT);
    send(tape, "11 03");
    for (const byte of [8, 9]) {
      send(tape, "0a 00 000200", { out: new Uint8Array(512).fill(byte) });
      for (const command of ["10 00 000002", "11 01 ffffff"]) expect(send(tape, command).sense).toBeUndefined();
    }
    expect(added.map(({ bytes }) => bytes[511])).toEqual([8, 9]);
    send(tape, "01");
    send(tape, "11 01 000002");
    expect([1, 2, 3, 4].map(() => read(tape, "08 00 000200"))).toEqual([
      [512, 9, undefined],
      [0, undefined, "80 00000200 0001"],
      [0, undefined, "80 00000200 0001"],
      [0, undefined, "08 00000200 0005"],
    ]);
    send(tape, "10 00 ffffff");
    expect([send(tape, "0a 00 000200").sense, added.length]).toEqual(["4d 00000200 0002", 2]);
  });

  test("reads back what it wrote after a rewind, and has no room after its last file if it cannot grow", () => {
    const tape = create();
    send(tape, "0a 00 000200", { out: new Uint8Array(512).fill(9) });
    send(tape, "01");
    expect(read(tape)[1]).toBe(9);
    send(tape, "11 03");
    expect(send(tape, "0a 00 000200").sense).toBe("4d 00000200 0002");
  });
});
