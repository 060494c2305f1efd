import { unbuilt } from "../unbuilt.ts";

export const malta = unbuilt;
export const maltabe = unbuilt;
