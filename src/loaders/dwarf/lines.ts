/** Which source line an instruction came from: the state machine of DWARF 5, section 6.2. */
import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { FileView } from "../file-view.ts";
import { Cursor } from "./cursor.ts";
import { type LineHeader, pathOf, readLineHeader, readPlainFile, type Sections } from "./line-header.ts";

enum Opcode {
  Extended = 0,
  Copy = 1,
  AdvancePc = 2,
  AdvanceLine = 3,
  SetFile = 4,
  ConstAddPc = 8,
  FixedAdvancePc = 9,
}

enum Extended {
  EndSequence = 1,
  SetAddress = 2,
  DefineFile = 3,
}

const LAST_OPCODE = 255;
/** Each byte can be a row, and a small file can unpack to a large section. This holds about a million lines. */
const MOST_READ = 8 * MiB;

interface Row {
  readonly address: number;
  readonly file: number;
  readonly line: number;
}

/** A stretch of code. Each row holds up to the next, and the last only marks the end. */
interface Sequence {
  readonly header: LineHeader;
  readonly rows: readonly Row[];
}

function* runProgram(cursor: Cursor, header: LineHeader): Generator<Sequence> {
  const { instructionLength, lineBase, lineRange, opcodeBase } = header;
  const advanceOf = (opcode: number): number => instructionLength * Math.floor((opcode - opcodeBase) / lineRange);
  let address = 0;
  let file = 1;
  let line = 1;
  let rows = [] as Row[];
  while (!cursor.atEnd) {
    const opcode = cursor.byte();
    if (opcode >= opcodeBase) {
      address += advanceOf(opcode);
      line += lineBase + ((opcode - opcodeBase) % lineRange);
      rows.push({ address, file, line });
    } else if (opcode === Opcode.Extended) {
      const end = cursor.unsigned() + cursor.position;
      const extended = end > cursor.position ? cursor.byte() : undefined;
      if (extended === Extended.SetAddress) address = cursor.fixed(end - cursor.position);
      if (extended === Extended.DefineFile) header.files.push(readPlainFile(cursor, cursor.string()));
      if (extended === Extended.EndSequence) {
        rows.push({ address, file, line });
        yield { header, rows };
        address = 0;
        file = 1;
        line = 1;
        rows = [];
      }
      cursor.position = Math.max(cursor.position, end);
    } else if (opcode === Opcode.Copy) rows.push({ address, file, line });
    else if (opcode === Opcode.AdvancePc) address += instructionLength * cursor.unsigned();
    else if (opcode === Opcode.AdvanceLine) line += cursor.signed();
    else if (opcode === Opcode.SetFile) file = cursor.unsigned();
    else if (opcode === Opcode.ConstAddPc) address += advanceOf(LAST_OPCODE);
    else if (opcode === Opcode.FixedAdvancePc) address += cursor.fixed(2);
    else for (let left = header.operandCounts[opcode - 1]; left > 0; left--) cursor.unsigned();
  }
}

/** A program runs without its lines, so what is damaged counts as absent. */
function unlessDamaged(read: () => void): void {
  try {
    read();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
}

export class LineTable {
  private readonly sequences: Sequence[] = [];

  constructor(sections: Sections, bigEndian: boolean) {
    const cursorOver = (bytes: Uint8Array): Cursor => new Cursor(new FileView(".debug_line", bytes, bigEndian));
    const units = cursorOver(sections(".debug_line").subarray(0, MOST_READ));
    unlessDamaged(() => {
      while (!units.atEnd) {
        const [length, offsetSize] = units.initialLength();
        const unit = cursorOver(units.bytes(length));
        if (length > 0) unlessDamaged(() => this.add(runProgram(unit, readLineHeader(unit, offsetSize, sections))));
      }
    });
  }

  /** Such as `src/main.c:12`. @param address As the file was linked. */
  find(address: number): string | undefined {
    const sequence = this.sequences.find(
      ({ rows }) => address >= rows[0].address && address < rows[rows.length - 1].address,
    );
    const row = sequence?.rows.findLast((each) => each.address <= address);
    const path = sequence && row && row.line > 0 && pathOf(sequence.header, row.file);
    return path ? `${path}:${row.line}` : undefined;
  }

  /** A linker leaves the lines of the functions that it dropped, at address 0. */
  private add(sequences: Iterable<Sequence>): void {
    for (const sequence of sequences) if (sequence.rows[0].address !== 0) this.sequences.push(sequence);
  }
}
