/** Enough for two long paths and what is said of them. */
const LONGEST_LINE = 1000;

/** A message quotes what it was given, which can be any length. The middle of each line that is too long is left out. */
export function brief(message: string): string {
  const half = LONGEST_LINE / 2;
  const shorten = (line: string): string =>
    line.length > LONGEST_LINE ? `${line.slice(0, half)} [...] ${line.slice(-half)}` : line;
  return message.split("\n").map(shorten).join("\n");
}

/** Something the user can mend: a wrong option or file, or a refusal by the host. It is shown without a stack trace. */
export class UserError extends Error {
  override readonly name = "UserError";

  constructor(message = "", options?: ErrorOptions) {
    super(brief(message), options);
  }
}
