/* The x86-64 port. The hardware walks four levels of page tables, and the kernel hears only of pages that are absent. */
#include "../port.h"
#include "pc.h"

enum { PAGE_FAULT_VECTOR = 14, CODE_SELECTOR = 8, INTERRUPT_GATE = 0x8e00 };
enum Entry { PRESENT = 1 << 0, WRITABLE = 1 << 1, DIRTY = 1 << 6 };

const char cpu_name[] = "x86-64";

/* From start.S. */
extern uint64_t gigabytes[];
void page_fault_entry(void), timer_entry(void);

static _Alignas(PAGE_SIZE) uint64_t directory[512];
static _Alignas(PAGE_SIZE) volatile uint64_t page_table[PAGED_PAGES];

static struct {
  uint16_t offset_low, selector, attributes, offset_middle;
  uint64_t offset_high;
} gates[TIMER_VECTOR + 1];

static void set_gate(unsigned vector, void (*entry)(void)) {
  gates[vector].offset_low = (uintptr_t)entry;
  gates[vector].selector = CODE_SELECTOR;
  gates[vector].attributes = INTERRUPT_GATE;
  gates[vector].offset_middle = (uintptr_t)entry >> 16;
}

void cpu_start(void) {
  directory[0] = (uintptr_t)page_table | PRESENT | WRITABLE;
  gigabytes[PAGED_START >> 30] = (uintptr_t)directory | PRESENT | WRITABLE;

  set_gate(PAGE_FAULT_VECTOR, page_fault_entry);
  set_gate(TIMER_VECTOR, timer_entry);
  struct __attribute__((packed)) {
    uint16_t limit;
    void *base;
  } table = {sizeof gates - 1, gates};
  __asm__ volatile("lidt %0; sti" : : "m"(table) : "memory");
}

void cpu_map_page(uintptr_t page, void *frame) {
  page_table[(page - PAGED_START) / PAGE_SIZE] = (uintptr_t)frame | PRESENT | WRITABLE;
}

void cpu_wait_for_interrupt(void) {
  __asm__ volatile("hlt");
}

void cpu_describe_mmu(void) {
  unsigned dirty = 0;
  for (unsigned page = 0; page < PAGED_PAGES; page++) dirty += (page_table[page] & DIRTY) != 0;
  print("The CPU has marked %u of them as written to.\n", dirty);
}
