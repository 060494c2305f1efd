import { UserError } from "../../core/errors.ts";
import type { Command } from "../command.ts";

export const main: Command = async () => {
  throw new UserError('"test" is not supported yet.');
};
