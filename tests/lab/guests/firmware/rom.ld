/* The last 64 KiB of the 32-bit address space. A program has no writable data but its stack. */
SECTIONS {
	.rom 0xffff0000 : {
		*(.start) *(.text*) *(.rodata*)
		. = 0xfff0;
		*(.reset)
	}
	/DISCARD/ : { *(*) }
}
