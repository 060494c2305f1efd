import { type ErrorName, isErrorName } from "../core/errno.ts";

export { type ErrorName, errorNumber } from "../core/errno.ts";

/** Thrown to fail a system call. It has the `code` that the host's errors have, and no costly stack trace. */
export class Errno {
  constructor(readonly code: ErrorName) {}
}

export function fail(code: ErrorName): never {
  throw new Errno(code);
}

/** The name of what a system call threw. Anything but a failure, the host's or ours, is thrown on. */
export function errorName(thrown: unknown): ErrorName {
  if (thrown instanceof Errno) return thrown.code;
  const { code = "", syscall } = thrown as NodeJS.ErrnoException;
  if (syscall === undefined) throw thrown;
  return isErrorName(code) ? code : "EIO";
}
