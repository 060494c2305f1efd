/* What the x86-64 port's two halves share. */
#pragma once

#define TIMER_VECTOR 0x20
