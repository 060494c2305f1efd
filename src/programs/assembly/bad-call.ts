/** Thrown by a system call that makes no sense. */
export class BadCall {
  constructor(readonly cause: string) {}
}
