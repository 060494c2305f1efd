/** The encoding of 9P2000.L. Numbers are little-endian, and constants are Linux's whatever the host. */
import type { BigIntStats } from "node:fs";
import { refusal } from "../folder.ts";

/** The types of requests. That of a reply is one more. */
export enum Type {
  Lerror = 6,
  Statfs = 8,
  Lopen = 12,
  Lcreate = 14,
  Symlink = 16,
  Rename = 20,
  Readlink = 22,
  Getattr = 24,
  Setattr = 26,
  Readdir = 40,
  Fsync = 50,
  Lock = 52,
  Getlock = 54,
  Link = 70,
  Mkdir = 72,
  Renameat = 74,
  Unlinkat = 76,
  Version = 100,
  Attach = 104,
  Flush = 108,
  Walk = 110,
  Read = 116,
  Write = 118,
  Clunk = 120,
  Remove = 122,
}

export const HEADER_SIZE = 7;

enum QidType {
  File = 0,
  Link = 0x02,
  Directory = 0x80,
}

export class Reader {
  private at = 0;

  constructor(private readonly message: Buffer) {}

  bytes(length: number): Buffer {
    if (this.at + length > this.message.length) throw refusal("EPROTO");
    this.at += length;
    return this.message.subarray(this.at - length, this.at);
  }

  u8(): number {
    return this.bytes(1)[0];
  }

  u16(): number {
    return this.bytes(2).readUInt16LE();
  }

  u32(): number {
    return this.bytes(4).readUInt32LE();
  }

  u64(): number {
    return Number(this.bytes(8).readBigUInt64LE());
  }

  string(): string {
    return this.bytes(this.u16()).toString("latin1");
  }
}

export function u8(value: number): Uint8Array {
  return Uint8Array.of(value);
}

export function u16(value: number): Uint8Array {
  return Uint8Array.of(value, value >> 8);
}

export function u32(value: number | bigint): Uint8Array {
  return u64(value).subarray(0, 4);
}

export function u64(value: number | bigint): Uint8Array {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return bytes;
}

export function string(text: string): Uint8Array {
  return Buffer.concat([u16(text.length), Buffer.from(text, "latin1")]);
}

/** The server's name for a file. */
export function qid(stats: BigIntStats): Uint8Array {
  const type = stats.isDirectory() ? QidType.Directory : stats.isSymbolicLink() ? QidType.Link : QidType.File;
  return Buffer.concat([u8(type), u32(stats.mtimeMs ^ stats.size), u64(stats.ino ^ (stats.dev << 48n))]);
}
