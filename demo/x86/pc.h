/* What the files of the x86-64 port share. */
#pragma once

#define TIMER_VECTOR 0x20

#define OUT(type, port, value) __asm__ volatile("out %0, %1" : : "a"((type)(value)), "d"((uint16_t)(port)))
#define IN(type, port) ({ type value; __asm__ volatile("in %1, %0" : "=a"(value) : "d"((uint16_t)(port))); value; })

void keyboard_start(void);
/* Returns 0 if nothing has been typed. */
char keyboard_get(void);
