/* The ARMv7 port. The MMU walks two levels of tables: sections for the kernel and its devices, and pages on demand. */
#include "../port.h"
#include "../test-machine.h"

enum Descriptor { TABLE = 1, SECTION = 2, SECTION_WRITABLE = 1 << 10, PAGE = 2, PAGE_WRITABLE = 1 << 4 };
enum { SECTION_SIZE = 1 << 20, PAGES_PER_SECTION = SECTION_SIZE / PAGE_SIZE };
enum { DOMAIN_CLIENT = 1, MMU_ENABLED = 1, CONSOLE_INTERRUPT = 2 };

#define IRQC_MASK (*(volatile uint32_t *)(IO_BASE + 0x16000004))

#define SCTLR "c1, c0, 0"
#define TTBR0 "c2, c0, 0"
#define DACR "c3, c0, 0"
#define DFAR "c6, c0, 0"
#define READ(name) ({ uint32_t value; __asm__ volatile("mrc p15, 0, %0, " name : "=r"(value)); value; })
#define WRITE(name, value) __asm__ volatile("dsb; mcr p15, 0, %0, " name "; isb" : : "r"(value) : "memory")

const char cpu_name[] = "ARM";

static _Alignas(16384) uint32_t sections[4096];
static _Alignas(1024) uint32_t pages[PAGED_PAGES];
static volatile unsigned aborts;

void cpu_start(void) {
  uint32_t section = 0;
  for (; section < PAGED_START / SECTION_SIZE; section++) {
    sections[section] = section * SECTION_SIZE | SECTION_WRITABLE | SECTION;
  }
  for (int page = 0; page < PAGED_PAGES; page += PAGES_PER_SECTION) sections[section++] = (uintptr_t)&pages[page] | TABLE;
  WRITE(TTBR0, sections);
  WRITE(DACR, DOMAIN_CLIENT);
  WRITE(SCTLR, READ(SCTLR) | MMU_ENABLED);
  /* The kernel polls the console, which leaves the timer as the only interrupt. */
  IRQC_MASK = CONSOLE_INTERRUPT;
  __asm__ volatile("cpsie i");
}

void cpu_map_page(uintptr_t page, void *frame) {
  pages[(page - PAGED_START) / PAGE_SIZE] = (uintptr_t)frame | PAGE_WRITABLE | PAGE;
  __asm__ volatile("dsb" : : : "memory");
}

void cpu_wait_for_interrupt(void) {
  __asm__ volatile("wfi");
}

void cpu_describe_mmu(void) {
  print("The MMU walks the page tables itself, and has raised %u data aborts.\n", aborts);
}

void handle_data_abort(void) {
  aborts++;
  handle_page_fault(READ(DFAR));
}

void handle_interrupt(void) {
  machine_timer_interrupt();
}

void handle_unexpected(uintptr_t address) {
  panic("unexpected exception near", address);
}
