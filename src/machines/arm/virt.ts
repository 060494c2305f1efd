import { unbuilt } from "../unbuilt.ts";

export const virt = unbuilt;
