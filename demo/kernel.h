/* What the parts of the portable kernel offer each other. */
#pragma once
#include "port.h"

extern volatile unsigned ticks;
extern volatile unsigned page_faults;

/* The picture is kept in paged memory, so drawing it exercises the MMU. */
#define CANVAS ((Pixel(*)[SCREEN_WIDTH])PAGED_START)

/* Draws the scene as it looks from `step` steps round it. */
void draw_scene(unsigned step);

void shell_execute(const char *line);
_Noreturn void shell_run(void);
