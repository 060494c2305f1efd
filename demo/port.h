/* The line between the portable kernel and a port to one CPU and machine. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

#define TICKS_PER_SECOND 100
#define PAGE_SIZE 4096
#define SCREEN_WIDTH 640
#define SCREEN_HEIGHT 480

/* Virtual addresses that get their memory when they are first touched. */
#define PAGED_START 0x40000000
#define PAGED_PAGES 512

typedef struct {
  uint8_t red, green, blue;
} Pixel;

/* A port provides these for its CPU. */

extern const char cpu_name[];
/* Turns on the MMU, with nothing mapped from PAGED_START on, and interrupts. */
void cpu_start(void);
/* Maps a page that had no mapping. `frame` is a page of the kernel's own data. */
void cpu_map_page(uintptr_t page, void *frame);
void cpu_wait_for_interrupt(void);
/* Prints a line on what the MMU has done. */
void cpu_describe_mmu(void);

/* And these for its machine. */

/* Starts the timer, and sets up the console and the screen. */
void machine_start(void);
_Noreturn void machine_halt(void);
void console_put(char character);
/* Returns 0 if nothing has been typed. */
char console_get(void);
void screen_put_row(int y, const Pixel row[SCREEN_WIDTH]);

/* The kernel provides these to a port. The two handlers use no floating point. */

/* Needs a stack, and the FPU turned on. */
_Noreturn void kernel_main(void);
void handle_tick(void);
void handle_page_fault(uintptr_t address);
/* Knows %s, %u and %x, the last two for an unsigned int. */
void print(const char *format, ...);
_Noreturn void panic(const char *problem, uintptr_t address);
