/** The host's side of a shared folder. What it knows of open files is no part of the machine's state. */
export interface FileServer {
  /** The reply to a 9P message, which should fit in `room` bytes. It lasts until the next call. */
  answer(message: Uint8Array, room: number): Uint8Array;
  /** Closes every file. */
  reset(): void;
}
