import { unbuilt } from "../unbuilt.ts";

export const testmips = unbuilt;
export const baremips = unbuilt;
