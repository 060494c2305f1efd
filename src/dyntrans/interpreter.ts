/** Tier 0: generates the WebAssembly that runs micro-ops, finds blocks, and calls compiled regions. */
import { type Memory, PAGE_MASK } from "../core/memory.ts";
import type { Addresses } from "./addresses.ts";
import {
  CALLBACK,
  emitEntryOffset,
  emitFetchCheck,
  emitLowWord,
  emitPageOf,
  emitTouchesCode,
  emitWayOf,
  REGION,
} from "./emit-common.ts";
import { SPACE_MASK, SPACES } from "./guest.ts";
import { AccessFlag, Field, Header, Kind, OP_SIZE, Way } from "./ir/micro-op.ts";
import { ENTER, FIRST_VECTOR_OPCODE, OPERATIONS, type Operation } from "./ir/operations.ts";
import { BUCKET_MASK, SLOT_SIZE } from "./layout.ts";
import { BESIDE_CODE, DATA_SHAPE, Entry, FETCH_SHAPE } from "./soft-tlb.ts";
import { WASM_EVENTS, type WasmEvent } from "./statistics.ts";
import { Code, type Label } from "./wasm/code.ts";
import { instantiate, ModuleBuilder, type WasmFunction } from "./wasm/module.ts";
import { Type, WHOLE, WIDTHS } from "./wasm/opcodes.ts";

const { I32, I64 } = Type;
const WORD = WIDTHS.i32;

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
  /** A region that runs nothing. */
  readonly unlinked: WasmFunction;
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
  const [unlinked, run] = instantiate(new InterpreterWriter(addresses).compile(), memory.wasm, regions, imports).slice(
    -2,
  );
  return { run, regions, unlinked, runtime };
}

/** In the functions that take a micro-op, it is the first local. */
const OP = 0;

function field(code: Code, offset: number): Code {
  return code.get(OP).load(WORD, offset);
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
  private readonly module = new ModuleBuilder();
  private readonly imports: Record<keyof Runtime, number>;
  private readonly functions: Record<"slowAccess" | "vector" | "runRegions", number>;

  private readonly code = new Code("interpret", CALLBACK);
  private readonly address: number;
  private readonly host = this.code.local(I32);
  private readonly way = this.code.local(I32);
  private readonly labels = { next: 0, lookUp: 0, halt: 0 };

  constructor(private readonly addresses: Addresses) {
    const { module } = this;
    this.address = this.code.local(addresses.addressType);
    this.imports = {
      findBlock: module.import({ params: [], result: I32 }),
      access: module.import({ params: [I32, I32, I32], result: I32 }),
      call: module.import(CALLBACK),
      hot: module.import({ params: [I32, I32] }),
    };
    this.functions = {
      slowAccess: module.add(this.slowAccess()),
      vector: module.add(this.vector()),
      runRegions: module.add(this.runRegions()),
    };
  }

  compile(): WebAssembly.Module {
    const { addressType, pc, budget } = this.addresses;
    const unlinked = new Code("unlinked", REGION[addressType]);
    this.module.add(unlinked.i32(pc).get(0).store(WHOLE[addressType]).i32(budget).get(1).store(WORD).i32(0));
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
    this.emitFind(code, OP, missing);
    code.get(way).get(OP).store(WORD, Way.Block).br(known).end();
    code.call(this.imports.findBlock).tee(OP).op("i32.eqz").brIf(labels.halt).end();
    field(code, Header.Region).unlikely().if().get(OP).call(this.functions.runRegions).tee(OP).brIf(labels.next);
    code.call(this.imports.findBlock).tee(OP).op("i32.eqz").brIf(labels.halt).end();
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
    this.count(code, "instructionsInterpreted", () =>
      code.get(OP).load(WIDTHS.u8, Header.Length).op("i64.extend_i32_u"),
    );
    this.emitCool(code, OP, OP, this.host);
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
    if (kind === Kind.Load) this.emitTagOffset(code).op("i32.add");
    code.load(WHOLE[addressType], kind === Kind.Load ? 0 : Entry.WriteTag);
    emitPageOf(code.get(address), addresses, width.size - 1)
      .op(`${addressName}.ne`)
      .unlikely()
      .if();
    code.get(OP).get(address).i32(width.size).call(this.functions.slowAccess).tee(host).brIf(found);
    code.i32(0).return().end();
    emitLowWord(code.get(address), addresses).get(host).load(WORD, Entry.Addend).op("i32.add").set(host).end();
  }

  /** Pushes the offset of the tag that the micro-op's access has to match. */
  private emitTagOffset(code: Code): Code {
    code.get(OP).load(WIDTHS.u8, Field.Flags).i32(AccessFlag.Modify).op("i32.and");
    return code.i32(Entry.WriteTag / AccessFlag.Modify).op("i32.mul");
  }

  /** Deals with misaligned accesses within a page, and with stores beside code. The rest is for TypeScript. */
  private slowAccess(): Code {
    const { addresses } = this;
    const { addressType, addressName } = addresses;
    const code = new Code("slowAccess", { params: [I32, addressType, I32], result: I32 });
    const [address, size] = [1, 2];
    const [entry, host, tag] = [code.local(I32), code.local(I32), code.local(addressType)];
    const flags = (): Code => code.get(OP).load(WIDTHS.u8, Field.Flags);
    const lastByte = (): Code => code.get(size).i32(1).op("i32.sub");
    const hard = code.block();

    flags().i32(AccessFlag.Aligned).op("i32.and").if();
    emitLowWord(code.get(address), addresses);
    lastByte().op("i32.and").brIf(hard).end();

    field(emitEntryOffset(code.get(address), addresses, DATA_SHAPE), Field.C)
      .op("i32.add")
      .tee(entry);
    this.emitTagOffset(code).op("i32.add").load(WHOLE[addressType]).tee(tag);
    code.integer(addressType, ~BESIDE_CODE).op(`${addressName}.and`).get(address);
    lastByte();
    if (addressType === I64) code.op("i64.extend_i32_u");
    emitPageOf(code.op(`${addressName}.add`), addresses)
      .op(`${addressName}.ne`)
      .brIf(hard);

    emitLowWord(code.get(address), addresses).get(entry).load(WORD, Entry.Addend).op("i32.add").set(host);
    emitLowWord(code.get(tag), addresses).i32(BESIDE_CODE).op("i32.and").if();
    emitTouchesCode(code, addresses, host, () => code.get(size))
      .brIf(hard)
      .get(OP);
    flags().i32(AccessFlag.BesideCode).op("i32.or").store(WIDTHS.u8, Field.Flags).end();
    code.get(host).return().end();

    emitLowWord(code.get(OP).get(address), addresses);
    if (addressType === I64) code.get(address).i64(32).op("i64.shr_u").op("i32.wrap_i64");
    else code.i32(0);
    return code.call(this.imports.access);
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

  /** Calls one region after another. Returns the micro-op to go on at, or 0 if the next block is not known. */
  private runRegions(): Code {
    const { addressType, pc, budget, lastRegion, sampledRegion } = this.addresses;
    const code = new Code("runRegions", CALLBACK);
    const block = 0;
    const [op, heat] = [code.local(I32), code.local(I32)];
    const missing = code.block();
    const again = code.loop();
    this.count(code, "regionLookups", () => code.i64(1));
    code.loadFrom(addressType, pc).loadFrom(I32, budget).get(block).load(WORD, Header.Region);
    code.callIndirect(this.module.typeIndex(REGION[addressType])).tee(op).unlikely().if();
    // A region that returns because a helper told it to has not signed, since that is no fault of its own.
    this.count(code.loadFrom(I32, lastRegion).tee(block).if(), "handovers", () => code.i64(1));
    code.get(op).load(WIDTHS.u16, Field.Opcode).i32(ENTER.opcode).op("i32.eq").tee(heat).if();
    code.loadFrom(I32, sampledRegion).op("i32.eqz").if().i32(sampledRegion).get(block).store(WORD).end().end();
    this.emitCool(code.get(heat).op("i32.eqz").if(), block, op, heat);
    code.end();
    code.end().i32(lastRegion).i32(0).store(WORD).get(op).return().end();
    this.emitFind(code, block, missing);
    code.get(block).load(WORD, Header.Region).brIf(again).get(block).return().end().end();
    return code.i32(0);
  }

  private count(code: Code, event: WasmEvent, amount: () => void): void {
    const counter = this.addresses.counters + SLOT_SIZE * WASM_EVENTS.indexOf(event);
    code.i32(counter).loadFrom(I64, counter);
    amount();
    code.op("i64.add").store(WIDTHS.i64);
  }

  private emitCool(code: Code, block: number, op: number, heat: number): void {
    code.get(block).get(block).load(WORD, Header.Heat).i32(1).op("i32.sub").tee(heat).store(WORD, Header.Heat);
    code.get(heat).op("i32.eqz").unlikely().if().get(block).get(op).call(this.imports.hot).end();
  }

  /** Sets the local `block` to the block at the program counter, by way of its physical address. */
  private emitFind(code: Code, block: number, missing: Label): void {
    const { addresses } = this;
    const { addressType, addressName } = addresses;
    const [first, second] = addresses.fetchTables;
    const [pc, mode, key] = [code.local(addressType), code.local(I32), code.local(I32)];
    emitEntryOffset(code.loadFrom(addressType, addresses.pc).tee(pc), addresses, FETCH_SHAPE);
    code.loadFrom(I32, addresses.mode).tee(mode).i32(SPACE_MASK).op("i32.and");
    code
      .i32(second - first)
      .op("i32.mul")
      .op("i32.add")
      .tee(key);
    code.load(WHOLE[addressType], first + Entry.ReadTag);
    emitPageOf(code.get(pc), addresses).op(`${addressName}.ne`).unlikely().brIf(missing);
    code.get(key).load(WORD, first + Entry.HostPage);
    emitLowWord(code.get(pc), addresses).i32(PAGE_MASK).op("i32.and").op("i32.or").tee(key);
    code.i32(BUCKET_MASK).op("i32.and").load(WORD, addresses.buckets).set(block);

    const chain = code.loop();
    code.get(block).op("i32.eqz").unlikely().brIf(missing);
    code.get(block).load(WORD, Header.Key).get(key).op("i32.xor");
    code.get(block).load(WORD, Header.Mode).get(mode).op("i32.xor").op("i32.or").unlikely().if();
    code.get(block).i32(Header.Next).op("i32.add").load(WORD).set(block).br(chain).end().end();
  }
}
