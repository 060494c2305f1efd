import { unbuilt } from "../unbuilt.ts";

export const testarm = unbuilt;
export const barearm = unbuilt;
