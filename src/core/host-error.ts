import { UserError } from "./errors.ts";

/** The host's own words for why a system call failed, such as "no such file or directory". */
export function hostReason(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /\bE[A-Z\d]+: ([^,]+)/.exec(message)?.[1] ?? message;
}

/** The name of a system call's failure, such as "ENOENT". */
export function hostCode(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

/** Runs `action`, and reports a refusal by the host as "cannot <attempt>: <reason>." */
export function askHost<T>(attempt: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (hostCode(error) === undefined) throw error;
    throw new UserError(`cannot ${attempt}: ${hostReason(error)}.`, { cause: error });
  }
}

/** Runs `action`, and gives undefined if the host refuses it. */
export function unlessRefused<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (hostCode(error) === undefined) throw error;
    return undefined;
  }
}
