import { unbuilt } from "../unbuilt.ts";

export const versatilepb = unbuilt;
