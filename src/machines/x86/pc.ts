import { unbuilt } from "../unbuilt.ts";

export const pc = unbuilt;
