import type { Feature } from "../session/feature.ts";
import { startNetwork } from "../session/network/feature.ts";
import { startScreens } from "../session/screens/feature.ts";
import { startDebugging } from "./feature.ts";
import { startViewer } from "./viewer/feature.ts";

/** All that a run can have. Debugging comes first, since a snapshot can supply the spec that the others read. */
export const features: readonly Feature[] = [startDebugging, startScreens, startViewer, startNetwork];
