import { UserError } from "../../src/core/errors.ts";

/** Runs a script's body. What the user can mend is told in one message, with no stack trace. */
export async function script(main: () => void | Promise<void>): Promise<void> {
  try {
    await main();
  } catch (error) {
    const badOption = (error as NodeJS.ErrnoException).code?.startsWith?.("ERR_PARSE_ARGS");
    if (!(error instanceof UserError || badOption)) throw error;
    console.error((error as Error).message);
    process.exitCode = 2;
  }
}
