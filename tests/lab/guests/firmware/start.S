/* SPDX-License-Identifier: GPL-2.0-only */
/* Takes a guest without an operating system from its reset to main(), in flat 32-bit mode. */
#include "machine.h"

#define CODE 8
#define DATA 16
#define ROM 0xffff0000

	.macro write_apic number, value
	mov $\number, %ecx
	mov $\value, %eax
	xor %edx, %edx
	wrmsr
	.endm

	.section .start, "ax"
	.code16
start:
	lgdtl %cs:segments_register - start
	mov %cr0, %eax
	and $~0x60000000, %eax /* caches on */
	or $1, %eax
	mov %eax, %cr0
	ljmpl $CODE, $ROM + flat - start

	.code32
flat:
	mov $DATA, %eax
	mov %eax, %ds
	mov %eax, %es
	mov %eax, %ss
	mov $0x80000, %esp
	lidt vectors_register
	mov $0x1b, %ecx
	rdmsr
	or $0xc00, %eax /* the APIC, in x2 mode */
	wrmsr
	write_apic 0x80f, 0x1ff /* enabled */
	write_apic 0x835, 0x10000 /* no legacy interrupts */
	write_apic 0x83e, 0xb /* the timer counts nanoseconds */
	write_apic 0x832, TIMER_VECTOR
	call main

on_timer:
	pushal
	incl TICKS_ADDRESS
	write_apic 0x80b, 0
	popal
	iret

	.balign 8
segments:
	.quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff
vectors:
	.fill TIMER_VECTOR, 8, 0
	.word on_timer - start, CODE, 0x8e00, ROM >> 16
segments_register:
	.word 3 * 8 - 1
	.long segments
vectors_register:
	.word (TIMER_VECTOR + 1) * 8 - 1
	.long vectors

	.section .reset, "ax"
	.code16
	/* A near jump, which wraps around to the ROM's first byte. */
	.byte 0xe9
	.word 13
	.balign 16, 0
