/** Tier 0: generates the WebAssembly that runs micro-ops. */
import type { Memory } from "../../core/memory.ts";
import type { Addresses } from "../addresses.ts";
import {
  CALLBACK,
  emitEntryOffset,
  emitFetchCheck,
  emitLowWord,
  emitPageOf,
  emitWayOf,
  REGION,
} from "../emit-common.ts";
import { SPACE_MASK, SPACES } from "../guest.ts";
import { Field, Header, Kind, OP_SIZE, Way } from "../ir/micro-op.ts";
import { FIRST_VECTOR_OPCODE, OPERATIONS, type Operation } from "../ir/operations.ts";
import { DATA_SHAPE, Entry } from "../soft-tlb.ts";
import { Code } from "../wasm/code.ts";
import { instantiate, ModuleBuilder, type WasmFunction } from "../wasm/module.ts";
import { Type, WHOLE, WIDTHS } from "../wasm/opcodes.ts";
import { dispatch, emitCool, emitCount, emitFind, resume, runRegions } from "./dispatch.ts";
import { emitNotePlace, emitTagOffset, field, OP, WORD } from "./fields.ts";
import { slowAccess } from "./slow-access.ts";

const { I32, I64 } = Type;

/** What the interpreter calls in TypeScript. Each `op` is the host address of a micro-op. */
export interface Runtime {
  /** Returns the block at the program counter, or 0 to halt. */
  findBlock(): number;
  /** Returns the host address to finish a load or a store at, or 0 to halt. */
  access(op: number, low: number, high: number): number;
  /** Runs a `Helper` or a failed `CheckPage`. Returns the micro-op to go on at in the interpreter, or 0 for the next. */
  call(op: number): number;
  /** The block's heat ran out. `op` is where the interpreter took over from its region, or else the block itself. */
  hot(block: number, op: number): void;
}

export interface Interpreter {
  /** Runs from a micro-op until it cannot go on, and returns the micro-op it stopped at. */
  readonly run: (op: number) => number;
  /** The compiled regions, by the index in their first block's header. */
  readonly regions: WebAssembly.Table;
  /** What regions call; see `dispatch.ts`. */
  readonly dispatch: WasmFunction;
  readonly resume: WasmFunction;
  readonly runtime: Runtime;
}

export function buildInterpreter(
  memory: Memory,
  addresses: Addresses,
  tableSize: number,
  runtime: Runtime,
): Interpreter {
  const regions = new WebAssembly.Table({ element: "anyfunc", initial: tableSize });
  const imports = [runtime.findBlock, runtime.access, runtime.call, runtime.hot];
  const functions = instantiate(new InterpreterWriter(addresses).compile(), memory.wasm, regions, imports);
  return { dispatch: functions[0], resume: functions[1], run: functions[functions.length - 1], regions, runtime };
}

/** An i32 is stored with its sign, so that it can be read as an i64 too. */
function storeResult(code: Code, type: Type): void {
  if (type === I32) code.op("i64.extend_i32_s");
  code.store(WHOLE[type === I32 ? I64 : type]);
}

function emitOperation(code: Code, { emit, params }: Operation): void {
  emit(code, (index) => field(code, Field.A + 4 * index).load(WHOLE[params[index]]));
}

function emitPure(code: Code, operation: Operation): void {
  emitOperation(field(code, Field.D), operation);
  storeResult(code, operation.result);
}

function increment(code: Code, local: number, offset: number): void {
  code.get(local).get(local).load(WORD, offset).i32(1).op("i32.add").store(WORD, offset);
}

class InterpreterWriter {
  private readonly module: ModuleBuilder;
  private readonly imports: Record<keyof Runtime, number>;
  private readonly functions: Record<"slowAccess" | "vector" | "runRegions", number>;

  private readonly code = new Code("interpret", CALLBACK);
  private readonly address: number;
  private readonly host = this.code.local(I32);
  private readonly way = this.code.local(I32);
  private readonly labels = { next: 0, lookUp: 0, halt: 0 };

  constructor(private readonly addresses: Addresses) {
    const module = new ModuleBuilder(addresses.memoryBytes);
    this.module = module;
    this.address = this.code.local(addresses.addressType);
    this.imports = {
      findBlock: module.import({ params: [], result: I32 }),
      access: module.import({ params: [I32, I32, I32], result: I32 }),
      call: module.import(CALLBACK),
      hot: module.import({ params: [I32, I32] }),
    };
    const regionType = module.typeIndex(REGION[addresses.addressType]);
    const resuming = module.add(resume(addresses, module.add(dispatch(addresses, regionType))));
    this.functions = {
      slowAccess: module.add(slowAccess(addresses, this.imports.access)),
      vector: module.add(this.vector()),
      runRegions: module.add(runRegions(addresses, regionType, resuming, this.imports.hot)),
    };
  }

  compile(): WebAssembly.Module {
    this.module.add(this.interpret());
    return this.module.compile();
  }

  private interpret(): Code {
    const { code, labels, way } = this;
    labels.halt = code.block();
    labels.next = code.loop();
    labels.lookUp = code.block();
    code.switch(
      () => code.get(OP).load(WIDTHS.u16, Field.Opcode),
      [
        ...OPERATIONS.slice(0, FIRST_VECTOR_OPCODE).map((operation) => () => this.handler(operation)),
        () => this.aside(() => this.advance(code.get(OP).call(this.functions.vector))),
      ],
    );
    code.end();

    // Translating can empty a segment, so the way is written only when the block was there already.
    const known = code.block();
    const missing = code.block();
    code.loadFrom(this.addresses.addressType, this.addresses.pc).set(this.address);
    emitFind(this.addresses, code, { pc: this.address, block: OP, way, missing });
    code.br(known).end();
    code.call(this.imports.findBlock).tee(OP).op("i32.eqz").brIf(labels.halt).end();
    field(code, Header.Region).unlikely().if().get(OP).call(this.functions.runRegions).set(OP).br(labels.next).end();
    this.enter();
    return code.end().end().get(OP);
  }

  private handler(operation: Operation): void {
    const { code, addresses, labels, way, address, host } = this;
    const { width } = operation;
    const { addressType, addressName } = addresses;
    switch (operation.kind) {
      case Kind.Pure:
        emitPure(code, operation);
        this.advance(code);
        break;
      case Kind.Load:
      case Kind.Peek:
        this.locate(operation);
        storeResult(field(code, Field.D).get(host).load(width), width.type);
        this.advance(code);
        break;
      case Kind.Store:
      case Kind.Poke:
        this.locate(operation);
        field(code.get(host), Field.D).load(WHOLE[width.type]).store(width);
        this.advance(code);
        break;
      case Kind.Bulk:
        this.aside(() => {
          emitOperation(code, operation);
          this.advance(code);
        });
        break;
      case Kind.If:
        emitOperation(code, operation);
        this.advance(code.if()).end();
        field(code, Field.D).set(OP).br(labels.next);
        break;
      case Kind.Rarely:
        increment(field(code, Field.A).load(WORD).if(), OP, Field.C);
        this.advance(code).end();
        field(code, Field.D).set(OP).br(labels.next);
        break;
      case Kind.CheckPage:
        this.checkPage();
        break;
      case Kind.Helper:
        this.callRuntime();
        break;
      case Kind.Jump:
        code.i32(addresses.pc);
        this.pcPlus(Field.A).store(WHOLE[addressType]);
        this.leave(code.get(OP).i32(Field.D).op("i32.add").set(way));
        break;
      case Kind.JumpTo:
        field(code, Field.A).load(WHOLE[addressType]).tee(address).loadFrom(addressType, addresses.pc);
        emitLowWord(code.op(`${addressName}.sub`), addresses).tee(host);
        field(emitWayOf(code), Field.D).op("i32.and");
        field(code.i32(Way.Size).op("i32.mul"), Field.B).op("i32.add").tee(way).get(host).store(WORD, Way.Delta);
        this.leave(code.i32(addresses.pc).get(address).store(WHOLE[addressType]));
        break;
      case Kind.Dispatch:
        code.get(OP).i32(Field.D).op("i32.add").set(way).br(labels.lookUp);
        break;
      case Kind.Enter:
        this.enter();
        break;
      default:
        code.br(labels.halt);
    }
  }

  private advance(code: Code): Code {
    return code.get(OP).i32(OP_SIZE).op("i32.add").set(OP).br(this.labels.next);
  }

  /** Pushes a field of the micro-op that is a signed number, as an address. */
  private offset(at: Field): Code {
    field(this.code, at);
    return this.addresses.addressType === I64 ? this.code.op("i64.extend_i32_s") : this.code;
  }

  private pcPlus(at: Field): Code {
    const { addressType, addressName, pc } = this.addresses;
    this.code.loadFrom(addressType, pc);
    return this.offset(at).op(`${addressName}.add`);
  }

  private checkPage(): void {
    const { code, addresses, address, host } = this;
    const differs = code.block();
    const check = (space: number) => (): void => {
      const hostPage = (): Code => field(code, Field.B);
      const unless = (): Code => code.brIf(differs);
      emitFetchCheck(code, addresses, addresses.fetchTables[space], { page: address, entry: host, hostPage, unless });
      this.advance(code);
    };
    this.pcPlus(Field.A).set(address);
    const space = (): Code => code.loadFrom(I32, addresses.mode).i32(SPACE_MASK).op("i32.and");
    code.switch(space, [...Array(SPACES).keys()].map(check)).end();
    this.callRuntime();
  }

  private callRuntime(): void {
    const { code, host } = this;
    this.aside(() => {
      code.get(OP).call(this.imports.call).tee(host).if().get(host).set(OP).br(this.labels.next).end();
      this.advance(code);
    });
  }

  /** Marks a path with a call as unlikely. Otherwise V8 spills registers for it in every other handler too. */
  private aside(body: () => void): void {
    this.code.get(OP).unlikely().if();
    body();
    this.code.end().i32(0).return();
  }

  /** A block runs only if the budget covers all of it. */
  private enter(): void {
    const { code } = this;
    code.loadFrom(I32, this.addresses.budget).get(OP).load(WIDTHS.u8, Header.Length).op("i32.lt_s");
    code.unlikely().brIf(this.labels.halt);
    emitCount(this.addresses, code, "instructionsInterpreted", () =>
      code.get(OP).load(WIDTHS.u8, Header.Length).op("i64.extend_i32_u"),
    );
    emitCool(this.imports.hot, code, OP, OP, this.host);
    this.advance(code);
  }

  /** Pays for the instructions up to this one, and counts the way taken. */
  private leave(code: Code): void {
    const { budget } = this.addresses;
    code.i32(budget).loadFrom(I32, budget).get(OP).load(WIDTHS.u8, Field.Instruction);
    code.op("i32.sub").i32(1).op("i32.sub").store(WORD);
    increment(code, this.way, Way.Count);
    code.br(this.labels.lookUp);
  }

  /** Sets `host` to where an access goes. The quick way takes only aligned addresses that the TLB has. */
  private locate({ kind, width }: Operation): void {
    const { code, addresses, address, host } = this;
    const { addressType, addressName } = addresses;
    if (kind === Kind.Peek || kind === Kind.Poke) {
      field(field(code, Field.A).load(WORD), Field.B).op("i32.add").set(host);
      return;
    }
    const found = code.block();
    field(code, Field.A).load(WHOLE[addressType]);
    emitEntryOffset(this.offset(Field.B).op(`${addressName}.add`).tee(address), addresses, DATA_SHAPE);
    field(code, Field.C).op("i32.add").tee(host);
    if (kind === Kind.Load) emitTagOffset(code).op("i32.add");
    code.load(WHOLE[addressType], kind === Kind.Load ? 0 : Entry.WriteTag);
    emitPageOf(code.get(address), addresses, width.size - 1)
      .op(`${addressName}.ne`)
      .unlikely()
      .if();
    code.get(OP).get(address).i32(width.size).call(this.functions.slowAccess).tee(host).brIf(found);
    code.i32(0).return().end();
    emitNotePlace(code, addresses, host);
    emitLowWord(code.get(address), addresses).get(host).load(WORD, Entry.Addend).op("i32.add").set(host).end();
  }

  /** Kept apart, so that V8 never compiles it for a guest without SIMD. */
  private vector(): Code {
    const code = new Code("vector", { params: [I32] });
    return code.switch(
      () => code.get(OP).load(WIDTHS.u16, Field.Opcode).i32(FIRST_VECTOR_OPCODE).op("i32.sub"),
      OPERATIONS.slice(FIRST_VECTOR_OPCODE).map((operation) => () => {
        emitPure(code, operation);
        code.return();
      }),
    );
  }
}
