import { UserError } from "../core/errors.ts";
import { defineMachine } from "./definition.ts";

export const unbuilt = defineMachine({
  defaults: { memoryMiB: 1, frequency: 1 },
  limits: { memoryMiB: 4096, cpus: 32 },
  build() {
    throw new UserError("this machine is not supported yet.");
  },
});
