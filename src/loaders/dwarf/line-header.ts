/** The header of a line number program: DWARF 5, section 6.2.4, and the shorter ones of versions 2 to 4. */
import { stringAt } from "../file-view.ts";
import type { Cursor } from "./cursor.ts";

/** The contents of a section, by its name. One that is absent is empty. */
export type Sections = (name: string) => Uint8Array;

export interface FileEntry {
  /** Decoded only for the one that is wanted. */
  readonly name: () => string;
  readonly directory: number;
}

export interface LineHeader {
  readonly instructionLength: number;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  /** Of the standard opcodes, from 1 on. */
  readonly operandCounts: Uint8Array;
  /** Number 0 is where the compiler ran. */
  readonly directories: readonly FileEntry[];
  readonly files: FileEntry[];
}

enum Form {
  Data2 = 0x05,
  Data4 = 0x06,
  Data8 = 0x07,
  String = 0x08,
  Block = 0x09,
  Data1 = 0x0b,
  StringPointer = 0x0e,
  Unsigned = 0x0f,
  Data16 = 0x1e,
  LineStringPointer = 0x1f,
}

enum Content {
  Path = 1,
  Directory = 2,
}

const FIXED_SIZES: Partial<Record<Form, number>> = {
  [Form.Data1]: 1,
  [Form.Data2]: 2,
  [Form.Data4]: 4,
  [Form.Data8]: 8,
  [Form.Data16]: 16,
};

const UNNAMED: FileEntry = { name: () => "", directory: 0 };

function readForm(cursor: Cursor, form: Form, offsetSize: number, sections: Sections): number | FileEntry["name"] {
  switch (form) {
    case Form.String: {
      const text = cursor.string();
      return () => text;
    }
    case Form.StringPointer:
    case Form.LineStringPointer: {
      const offset = cursor.fixed(offsetSize);
      return () => stringAt(sections(form === Form.StringPointer ? ".debug_str" : ".debug_line_str"), offset);
    }
    case Form.Unsigned:
      return cursor.unsigned();
    case Form.Block:
      return cursor.bytes(cursor.unsigned()).length;
    default: {
      const size = FIXED_SIZES[form];
      if (size === undefined) throw cursor.view.damaged("a file's entry has an unknown form");
      return cursor.fixed(size);
    }
  }
}

/** From version 5 on, a table says what fields its entries have. */
function readDescribedTable(cursor: Cursor, offsetSize: number, sections: Sections): FileEntry[] {
  const fields = Array.from({ length: cursor.byte() }, () => [cursor.unsigned(), cursor.unsigned()]);
  const entries: FileEntry[] = [];
  for (let left = cursor.unsigned(); left > 0 && fields.length > 0; left--) {
    let { name, directory } = UNNAMED;
    for (const [content, form] of fields) {
      const value = readForm(cursor, form, offsetSize, sections);
      if (content === Content.Path && typeof value !== "number") name = value;
      if (content === Content.Directory && typeof value === "number") directory = value;
    }
    entries.push({ name, directory });
  }
  return entries;
}

/** What follows a file's name before version 5: its directory, its time and its length. */
export function readPlainFile(cursor: Cursor, name: string): FileEntry {
  const [directory] = [cursor.unsigned(), cursor.unsigned(), cursor.unsigned()];
  return { name: () => name, directory };
}

/** Before version 5, entries count from 1, and an empty name ends them. */
function readPlainTable(cursor: Cursor, complete: (name: string) => FileEntry): FileEntry[] {
  const entries = [UNNAMED];
  for (let name = cursor.string(); name !== ""; name = cursor.string()) entries.push(complete(name));
  return entries;
}

/** Reads from just after the unit's length, and leaves the cursor at the first opcode. */
export function readLineHeader(cursor: Cursor, offsetSize: number, sections: Sections): LineHeader {
  const version = cursor.fixed(2);
  if (version < 2 || version > 5) throw cursor.view.damaged(`its lines are in version ${version} of DWARF`);
  // address_size and segment_selector_size
  if (version >= 5) cursor.bytes(2);
  const program = cursor.fixed(offsetSize) + cursor.position;
  const instructionLength = cursor.byte();
  // maximum_operations_per_instruction, which is for VLIW, and default_is_stmt
  cursor.bytes(version >= 4 ? 2 : 1);
  const lineBase = (cursor.byte() << 24) >> 24;
  const lineRange = cursor.byte();
  const opcodeBase = cursor.byte();
  if (lineRange === 0 || opcodeBase === 0) throw cursor.view.damaged("its special opcodes have no meaning");
  const operandCounts = cursor.bytes(opcodeBase - 1);
  const table = (complete: (name: string) => FileEntry): FileEntry[] =>
    version >= 5 ? readDescribedTable(cursor, offsetSize, sections) : readPlainTable(cursor, complete);
  const directories = table((name) => ({ name: () => name, directory: 0 }));
  const files = table((name) => readPlainFile(cursor, name));
  cursor.position = program;
  return { instructionLength, lineBase, lineRange, opcodeBase, operandCounts, directories, files };
}

/** As the compiler was given it, so relative to where the compiler ran if it was. */
export function pathOf({ directories, files }: LineHeader, file: number): string {
  const { name, directory } = files[file] ?? UNNAMED;
  const folder = directory === 0 ? "" : directories[directory]?.name();
  const path = name();
  return path && folder && !/^([a-z]:)?[\\/]/i.test(path) ? `${folder}/${path}` : path;
}
