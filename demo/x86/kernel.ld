ENTRY(_start)

SECTIONS {
  . = 0x100000;
  .text : { KEEP(*(.multiboot)) *(.text*) *(.rodata*) }
  .data : ALIGN(4096) { *(.data*) }
  data_end = .;
  .bss : { *(.bss*) }
  bss_end = .;
  /DISCARD/ : { *(.comment .note* .eh_frame) }
}
