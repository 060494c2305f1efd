import { memoryDisk } from "./hardware.ts";

/** Bytes that differ from sector to sector. */
export function patterned(length) {
  return Uint8Array.from({ length }, (_, i) => i % 251);
}

export function drive(bytes, options = {}) {
  return { disk: memoryDisk(bytes, options.readOnly), medium: "disk", id: 0, boot: false, ...options };
}
