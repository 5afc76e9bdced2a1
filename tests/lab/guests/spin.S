/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Firmware that keeps every vCPU busy from its first instruction: a guest with no boot time.
 * With HALT each vCPU only wakes for a timer, and with MASKED too that timer never wakes it.
 */

#define MSR_APIC_BASE 0x1b
#define APIC_ON_IN_X2_MODE 0xc00
#define MSR_X2APIC_ICR 0x830
#define INIT_TO_OTHERS 0xc4500
#define START_OTHERS_AT_F0000 0xc46f0
#define MSR_X2APIC_ID 0x802
#define MSR_X2APIC_EOI 0x80b
#define MSR_X2APIC_SPURIOUS 0x80f
#define MSR_X2APIC_TIMER 0x832
#define MSR_X2APIC_TIMER_COUNT 0x838
#define APIC_ENABLED 0x1ff
#define TIMER_VECTOR 0x40
#ifdef MASKED
#define TIMER_PERIODIC 0x30000
#else
#define TIMER_PERIODIC 0x20000
#endif
#define TIMER_COUNT_FOR_500_US 250000

	.macro write_msr number, value
	mov $\number, %ecx
	mov $\value, %eax
	xor %edx, %edx
	wrmsr
	.endm

	.macro turn_apic_on
	mov $MSR_APIC_BASE, %ecx
	rdmsr
	or $APIC_ON_IN_X2_MODE, %eax
	wrmsr
	.endm

	.code16
spin:
#if defined(HALT)
	/* Each needs a stack of its own for the interrupt. */
	turn_apic_on
	mov $MSR_X2APIC_ID, %ecx
	rdmsr
	shl $6, %ax
	sub %ax, %sp
	write_msr MSR_X2APIC_SPURIOUS, APIC_ENABLED
	write_msr MSR_X2APIC_TIMER, TIMER_PERIODIC|TIMER_VECTOR
	write_msr MSR_X2APIC_TIMER_COUNT, TIMER_COUNT_FOR_500_US
1:	sti
	hlt
	jmp 1b
#elif defined(PORT_IO)
	/* QEMU serves this port under its big lock, so many reads in one exit mostly hold that. */
	mov $0x71, %dx
	mov $1024, %cx
	rep insb
#else
	/* As keep_busy() in tools/busy.h. */
	mov $32, %cx
1:	.rept 60
	nop
	.endr
	dec %cx
	jnz 1b
	pause
#endif
	jmp spin

on_timer:
	write_msr MSR_X2APIC_EOI, 0
	iret

start:
	turn_apic_on
#ifdef HALT
	movl $0xf0000000 + on_timer - spin, 4 * TIMER_VECTOR
#endif
	write_msr MSR_X2APIC_ICR, INIT_TO_OTHERS
	write_msr MSR_X2APIC_ICR, START_OTHERS_AT_F0000
	jmp spin

	.org 0xfff0
reset:
	jmp start
	.org 0x10000
