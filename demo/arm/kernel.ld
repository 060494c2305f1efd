ENTRY(_start)

SECTIONS {
  /* The exception vectors are at address 0. */
  . = 0;
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
  .data : ALIGN(4096) { *(.data*) }
  .bss : { *(.bss*) }
  /DISCARD/ : { *(.ARM.exidx* .comment .note*) }
}
