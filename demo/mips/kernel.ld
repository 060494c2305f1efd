ENTRY(_start)

SECTIONS {
  /* The exception vectors are at the start of kseg0. */
  . = 0x80000000;
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
  .data : ALIGN(4096) { *(.data*) }
  .bss : { *(.bss*) }
  /DISCARD/ : { *(.MIPS.abiflags .reginfo .comment .pdr .note*) }
}
