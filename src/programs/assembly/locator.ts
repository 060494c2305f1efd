import type { Locator } from "../interface.ts";
import { lastUpTo } from "../nearest.ts";
import { Address, type Image, isText } from "./image.ts";
import { placeOf, readable } from "./source.ts";

/** A function runs from a label that is called, kept in a table or named `main`, up to the next such label. */
export function locatorOf(image: Image): Locator {
  let functions: Image["labels"] | undefined;
  const starts: readonly number[] = [Address.Text, Address.Handler];
  const isFunction = ({ name, address }: Image["labels"][number]): boolean =>
    isText(address) &&
    (image.entries.has(address) || name === "main" || name === "__start" || starts.includes(address));
  return (wide) => {
    const address = Number(wide);
    const line = image.lines.get(address);
    if (!line) return undefined;
    functions ??= image.labels.filter(isFunction).sort((a, b) => a.address - b.address);
    const holder = lastUpTo(functions, address);
    return {
      name: holder?.name,
      offset: holder && address - holder.address,
      line: placeOf(line),
      text: readable(line.text),
    };
  };
}
