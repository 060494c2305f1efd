import { Access, Type } from "../../dyntrans/index.ts";
import type { Cp0Register } from "./cp0.ts";
import type { MipsCpu } from "./cpu.ts";
import { Lookup } from "./tlb.ts";

const { I32 } = Type;

/** What translated code calls for the work that is too rare or too intricate to write in IR. */
export function declareHelpers(cpu: MipsCpu) {
  const { engine, exceptions, cp0, mmu, cache } = cpu;
  const register = (key: number): Cp0Register => cp0.table.get(key) as Cp0Register;
  return {
    raise: engine.helper([I32, I32], (code, coprocessor) => exceptions.raise(code, coprocessor)),
    misalignedFetch: engine.helper([I32, I32], (low, high) =>
      mmu.fault(Lookup.AddressError, engine.memory.ask(low, high, Access.Fetch, 0)),
    ),
    poll: engine.helper([], () => engine.poll()),
    eret: engine.helper([], () => exceptions.return()),
    rfe: engine.helper([], () => exceptions.restore()),
    wait: engine.helper([], () => exceptions.wait()),
    readCp0: engine.helper([I32], (key) => register(key).read?.() as number, { result: I32 }),
    cp0Written: engine.helper([I32, I32], (key, old) => register(key).written?.(old)),
    tlbr: engine.helper([], () => mmu.tlb.read()),
    tlbwi: engine.helper([], () => mmu.tlb.writeIndexed()),
    tlbwr: engine.helper([], () => mmu.tlb.writeRandom()),
    tlbp: engine.helper([], () => mmu.tlb.probe()),
    readCache: engine.helper([I32], (address) => cache.read(address), { result: I32 }),
    writeCache: engine.helper([I32, I32], (address, value) => cache.write(address, value)),
    firmware: engine.helper([I32], (code) => cpu.firmwareCall?.(code)),
  };
}
