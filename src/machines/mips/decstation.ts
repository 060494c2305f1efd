import { unbuilt } from "../unbuilt.ts";

export const decstation5000 = unbuilt;
