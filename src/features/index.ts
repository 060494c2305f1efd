import * as debug from "./debug.ts";
import type { Feature } from "./feature.ts";
import * as network from "./network.ts";
import * as screens from "./screens.ts";

/** `debug` comes first, since a snapshot can supply the spec that the others read. */
export const features = [debug, screens, network] as const satisfies readonly Feature[];
