/* For ports to GXemul's test machines. Their build defines IO_BASE, where physical address 0 can be reached uncached. */
#pragma once

/* Call it when the rtc interrupts. */
void machine_timer_interrupt(void);
