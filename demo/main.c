/* A small kernel that shows off the emulator: a timer, demand paging, a picture and a shell. */
#include "kernel.h"

volatile unsigned ticks;
volatile unsigned page_faults;

static _Alignas(PAGE_SIZE) uint8_t frames[PAGED_PAGES][PAGE_SIZE];

void handle_tick(void) {
  ticks++;
}

void handle_page_fault(uintptr_t address) {
  if (address - PAGED_START >= sizeof frames) panic("no memory at", address);
  /* Each page faults once, so the count of faults is also the next free frame. */
  cpu_map_page(address & -PAGE_SIZE, frames[page_faults++]);
}

void panic(const char *problem, uintptr_t address) {
  print("panic: %s 0x%x\n", problem, (unsigned)address);
  machine_halt();
}

void kernel_main(void) {
  static const char *const tour[] = {"sleep 20", "draw", "pages", "help"};

  machine_start();
  cpu_start();
  print("gxemul-ts demo kernel on %s\n", cpu_name);
  for (unsigned i = 0; i < sizeof tour / sizeof *tour; i++) {
    print("\n[%s]\n", tour[i]);
    shell_execute(tour[i]);
  }
  print("\n");
  shell_run();
}
