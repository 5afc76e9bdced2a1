/* SPDX-License-Identifier: GPL-2.0-only */
/* Firmware that keeps every vCPU busy from its first instruction: a guest with no boot time. */

#define MSR_APIC_BASE 0x1b
#define APIC_ON_IN_X2_MODE 0xc00
#define MSR_X2APIC_ICR 0x830
#define INIT_TO_OTHERS 0xc4500
#define START_OTHERS_AT_F0000 0xc46f0

	.code16
spin:
#ifdef PORT_IO
	/* QEMU serves this port, and holds its big lock meanwhile. */
	in $0x71, %al
#endif
	jmp spin

wake_others:
	mov $MSR_APIC_BASE, %ecx
	rdmsr
	or $APIC_ON_IN_X2_MODE, %eax
	wrmsr
	mov $MSR_X2APIC_ICR, %ecx
	xor %edx, %edx
	mov $INIT_TO_OTHERS, %eax
	wrmsr
	mov $START_OTHERS_AT_F0000, %eax
	wrmsr
	jmp spin

	.org 0xfff0
reset:
	jmp wake_others
	.org 0x10000
