/** A read-only TFTP server (RFC 1350), with the options of RFC 2348 and RFC 2349. */
import { closeSync, constants, fstatSync, readSync } from "node:fs";
import { hostCode } from "../core/host-error.ts";
import type { Folder, Names } from "./folder.ts";
import type { Gateway } from "./gateway.ts";
import { type Flow, keyOf } from "./packets.ts";
import { Recent } from "./recent.ts";

const PORT = 69;
const MOST_TRANSFERS = 64;
const BLOCK_SIZE = { least: 8, usual: 512, most: 1468 };

enum Opcode {
  Read = 1,
  Write = 2,
  Data = 3,
  Ack = 4,
  Error = 5,
  OptionAck = 6,
}

enum Failure {
  NotFound = 1,
  AccessViolation = 2,
}

interface Transfer {
  readonly names: Names;
  blockSize: number;
  /** The last one sent. Unlike its number on the wire, it does not wrap. */
  block: number;
  finished: boolean;
}

function message(opcode: Opcode, number: number, body: Uint8Array): Buffer {
  return Buffer.concat([Uint8Array.of(0, opcode, number >> 8, number), body]);
}

/** It keeps no timers, so that runs repeat: a client that misses a block asks again. */
export class TftpServer {
  private readonly transfers = new Recent<string, Transfer>(MOST_TRANSFERS);

  constructor(
    private readonly gateway: Gateway,
    private readonly folder: Folder,
  ) {
    gateway.udpServices.set(PORT, (flow, request) => {
      const reply = request.length >= 4 ? this.answer(flow, request) : undefined;
      if (reply) this.gateway.sendUdp(flow, reply);
    });
  }

  private answer(flow: Flow, request: Buffer): Buffer | undefined {
    const opcode = request.readUInt16BE(0);
    try {
      if (opcode === Opcode.Read) return this.begin(flow, request.toString("latin1", 2).split("\0"));
      if (opcode === Opcode.Write) return message(Opcode.Error, Failure.AccessViolation, Buffer.from("Read only\0"));
      const transfer = this.transfers.get(keyOf(flow));
      if (opcode !== Opcode.Ack || !transfer) return undefined;
      const behind = (transfer.block - request.readUInt16BE(2)) & 0xffff;
      if (behind > 1 || (behind === 0 && transfer.finished)) return undefined;
      return this.data(transfer, transfer.block + 1 - behind);
    } catch (error) {
      if (!hostCode(error)) throw error;
      return message(Opcode.Error, Failure.NotFound, Buffer.from("File not found\0"));
    }
  }

  private begin(flow: Flow, [path, _mode, ...options]: string[]): Buffer | undefined {
    const names = path.split("/").filter((name) => name !== "" && name !== ".");
    const size = this.withFile(names, (file) => fstatSync(file).size);
    const transfer = { names, blockSize: BLOCK_SIZE.usual, block: 0, finished: false };
    this.transfers.set(keyOf(flow), transfer);
    const accepted = new Map<string, number>();
    for (let i = 0; i + 1 < options.length; i += 2) {
      const name = options[i].toLowerCase();
      const value = Number.parseInt(options[i + 1], 10);
      if (name === "tsize") accepted.set(name, size);
      if (name === "blksize" && value >= BLOCK_SIZE.least) accepted.set(name, Math.min(value, BLOCK_SIZE.most));
    }
    transfer.blockSize = accepted.get("blksize") ?? BLOCK_SIZE.usual;
    if (accepted.size === 0) return this.data(transfer, 1);
    return Buffer.concat([Uint8Array.of(0, Opcode.OptionAck), Buffer.from(`${[...accepted].flat().join("\0")}\0`)]);
  }

  private data(transfer: Transfer, block: number): Buffer | undefined {
    if (block === 0) return undefined;
    const { names, blockSize } = transfer;
    const bytes = Buffer.alloc(blockSize);
    const length = this.withFile(names, (file) => readSync(file, bytes, 0, blockSize, (block - 1) * blockSize));
    transfer.block = block;
    transfer.finished = length < blockSize;
    return message(Opcode.Data, block, bytes.subarray(0, length));
  }

  private withFile<T>(names: Names, use: (file: number) => T): T {
    const file = this.folder.open(names, constants.O_RDONLY);
    try {
      return use(file);
    } finally {
      closeSync(file);
    }
  }
}
