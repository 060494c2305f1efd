/* The MIPS32 port. The hardware knows no page table: on a TLB miss, the kernel looks in its own and fills an entry. */
#include "../port.h"
#include "../test-machine.h"

enum Cp0 { INDEX = 0, ENTRY_LO0 = 2, ENTRY_LO1 = 3, PAGE_MASK = 5, BAD_VADDR = 8, STATUS = 12, CAUSE = 13, EPC = 14 };
enum Exception { INTERRUPT = 0, TLB_LOAD = 2, TLB_STORE = 3 };
enum Status { INTERRUPTS_ENABLED = 1, RTC_UNMASKED = 1 << 12 };
enum EntryLo { VALID = 1 << 1, WRITABLE = 1 << 2, CACHED = 3 << 3, FRAME_SHIFT = 6 };

#define KSEG0 0x80000000

#define READ(name) ({ uint32_t value; __asm__ volatile("mfc0 %0, $%1" : "=r"(value) : "i"(name)); value; })
#define WRITE(name, value) __asm__ volatile("mtc0 %0, $%1" : : "r"(value), "i"(name))

const char cpu_name[] = "MIPS";

static uint32_t page_table[PAGED_PAGES];
static volatile unsigned refills;

static unsigned page_number(uintptr_t address) {
  return (address - PAGED_START) / PAGE_SIZE;
}

void cpu_start(void) {
  WRITE(PAGE_MASK, 0);
  WRITE(STATUS, READ(STATUS) | RTC_UNMASKED | INTERRUPTS_ENABLED);
}

void cpu_map_page(uintptr_t page, void *frame) {
  page_table[page_number(page)] = ((uintptr_t)frame - KSEG0) / PAGE_SIZE << FRAME_SHIFT | CACHED | WRITABLE | VALID;
}

void cpu_wait_for_interrupt(void) {
  __asm__ volatile("wait");
}

void cpu_describe_mmu(void) {
  print("The kernel has refilled the TLB %u times.\n", refills);
}

/* The CPU has put the address in EntryHi. An entry maps a pair of pages, and may be there already for the other. */
static void refill_tlb(uintptr_t address) {
  unsigned page = page_number(address);
  if (page >= PAGED_PAGES || !page_table[page]) handle_page_fault(address);
  WRITE(ENTRY_LO0, page_table[page & ~1]);
  WRITE(ENTRY_LO1, page_table[page | 1]);
  __asm__ volatile("tlbp");
  if ((int32_t)READ(INDEX) < 0) __asm__ volatile("tlbwr");
  else __asm__ volatile("tlbwi");
  refills++;
}

void handle_exception(void) {
  enum Exception code = READ(CAUSE) >> 2 & 0x1f;
  if (code == INTERRUPT) machine_timer_interrupt();
  else if (code == TLB_LOAD || code == TLB_STORE) refill_tlb(READ(BAD_VADDR));
  else panic("unexpected exception at", READ(EPC));
}
