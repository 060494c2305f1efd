import { features } from "../../src/debug/features.ts";
import { Session } from "../../src/session/session.ts";

export const openSession = (spec, host) => Session.open(spec, host, features);
