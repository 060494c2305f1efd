import { errorNumber, isErrorName } from "../../core/errno.ts";
import type { FileServer } from "../../core/file-server.ts";
import { hostCode } from "../../core/host-error.ts";
import { type Folder, refusal } from "../folder.ts";
import { Files } from "./files.ts";
import { HEADER_SIZE, Reader, Type, u8, u16, u32 } from "./message.ts";
import { handlers } from "./requests.ts";

const NO_TAG = 0xffff;

/** Serves a folder by 9P2000.L. A request runs to its end at once, so no other can change a path that it has checked. */
export class NinePServer implements FileServer {
  /** Linux hands the number of an error straight to its programs, and MIPS has numbers of its own. */
  guestIsMips = false;
  private readonly files: Files;
  /** Holds each reply until the next. Fresh memory for every read would cost more than the read. */
  private space = Buffer.alloc(0);

  constructor(folder: Folder, readOnly: boolean) {
    this.files = new Files(folder, readOnly);
  }

  answer(message: Uint8Array, room: number): Uint8Array {
    const request = new Reader(Buffer.from(message.buffer, message.byteOffset, message.length));
    let tag = NO_TAG;
    try {
      const [_size, type]: [number, Type] = [request.u32(), request.u8()];
      tag = request.u16();
      const handler = handlers[type];
      if (!handler) throw refusal("ENOTSUP");
      if (this.space.length < room) this.space = Buffer.alloc(room);
      return this.reply(type, tag, handler(this.files, request, this.space.subarray(HEADER_SIZE, room)) ?? []);
    } catch (error) {
      const code = hostCode(error);
      if (!code) throw error;
      const name = isErrorName(code) ? code : code.startsWith("ERR_") ? "EINVAL" : "EIO";
      return this.reply(Type.Lerror, tag, [u32(errorNumber(name, this.guestIsMips))]);
    }
  }

  reset(): void {
    this.files.forgetAll();
  }

  private reply(request: Type, tag: number, fields: readonly Uint8Array[]): Uint8Array {
    const size = fields.reduce((sum, { length }) => sum + length, HEADER_SIZE);
    const reply = size <= this.space.length ? this.space.subarray(0, size) : Buffer.alloc(size);
    let at = 0;
    for (const field of [u32(size), u8(request + 1), u16(tag), ...fields]) {
      if (field.buffer !== reply.buffer) reply.set(field, at);
      at += field.length;
    }
    return reply;
  }
}
