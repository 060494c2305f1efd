import { Timer } from "./clock.ts";

type Scalar = number | bigint | boolean | string;
type Numbers = Uint8Array | Uint16Array | Uint32Array | Int32Array | Float64Array | BigUint64Array;

/** Arrays of scalars may change length. Every other container keeps its shape and its identity. */
export type Field = Scalar | Numbers | Timer | Field[] | { [name: string]: Field };
export type SavedField = Scalar | Numbers | SavedField[] | { [name: string]: SavedField };

export interface SavedState {
  readonly version: number;
  readonly fields: SavedField;
}

const POWER_ON = Symbol("power-on state");

export interface Declared {
  readonly [POWER_ON]: SavedState;
}

export type State<Fields = unknown> = Fields & Declared;

/** A part of a machine that remembers something. Everything it remembers is in `state`. */
export interface Stateful {
  readonly state: State;
  /** A reset of the machine leaves it as it is. */
  readonly outlivesReset?: boolean;
  /** Runs after `state` got its power-on values, to set what a declaration cannot, such as a first deadline. */
  reset?(): void;
  /** Runs after `state` was replaced, by reset or from a snapshot, to rebuild what is derived from it. */
  restored?(): void;
}

/** Declares state by its power-on values. Raise `version` when a field's name or meaning changes. */
export function defineState<Fields extends Record<string, Field>>(version: number, fields: Fields): State<Fields> {
  return Object.defineProperty(fields, POWER_ON, { value: { version, fields: copy(fields) } }) as State<Fields>;
}

export function saveState({ state }: Stateful): SavedState {
  return { version: state[POWER_ON].version, fields: copy(state as unknown as Field) };
}

export function restoreState(part: Stateful, saved: SavedState): void {
  assign(part.state as unknown as Field, saved.fields);
  part.restored?.();
}

/** Restores parts that are wired together. None rebuilds anything until all have their state. */
export function restoreStates(parts: readonly (readonly [Stateful, SavedState])[]): void {
  for (const [part, saved] of parts) assign(part.state as unknown as Field, saved.fields);
  for (const [part] of parts) part.restored?.();
}

/** Why state from a file cannot be given to a part, or undefined if it can. */
export function stateMismatch(part: Stateful, saved: SavedState): string | undefined {
  const { version, fields } = saveState(part);
  if (saved.version !== version) return `its state has version ${saved.version}, not ${version}`;
  return fieldMismatch("state", fields, saved.fields);
}

function shapeOf(field: SavedField | undefined): string {
  if (typeof field !== "object" || field === null) return typeof field;
  if (ArrayBuffer.isView(field)) return `${field[Symbol.toStringTag]}(${field.length})`;
  if (!Array.isArray(field)) return `{ ${Object.keys(field).sort().join(", ")} }`;
  return field.some((item) => typeof item === "object") ? `a list of ${field.length}` : "a list";
}

function fieldMismatch(path: string, own: SavedField, saved: SavedField): string | undefined {
  if (shapeOf(own) !== shapeOf(saved)) return `${path} is ${shapeOf(saved)}, not ${shapeOf(own)}`;
  if (typeof own !== "object" || ArrayBuffer.isView(own) || shapeOf(own) === "a list") return undefined;
  return Object.entries(own)
    .map(([name, field]) => fieldMismatch(`${path}.${name}`, field, (saved as Record<string, SavedField>)[name]))
    .find((mismatch) => mismatch !== undefined);
}

export function resetState(part: Stateful): void {
  restoreState(part, part.state[POWER_ON]);
  part.reset?.();
}

function copy(field: Field): SavedField {
  if (typeof field !== "object") return field;
  if (field instanceof Timer) return field.deadline;
  if (ArrayBuffer.isView(field)) return field.slice();
  if (Array.isArray(field)) return field.map(copy);
  return Object.fromEntries(Object.entries(field).map(([name, value]) => [name, copy(value)]));
}

function assign(field: Field | undefined, saved: SavedField): Field {
  if (typeof field !== "object") return copy(saved);
  if (field instanceof Timer) {
    field.at(saved as number);
  } else if (ArrayBuffer.isView(field)) {
    (field as Uint8Array).set(saved as Uint8Array);
  } else if (Array.isArray(field)) {
    const items = (saved as SavedField[]).map((item, index) => assign(field[index], item));
    field.length = 0;
    for (const item of items) field.push(item);
  } else {
    for (const name of Object.keys(field))
      field[name] = assign(field[name], (saved as Record<string, SavedField>)[name]);
  }
  return field;
}
