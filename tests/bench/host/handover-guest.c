// SPDX-License-Identifier: GPL-2.0-only
/* The guest of handover.c, in real mode. It sleeps as an RTOS does, until its periodic timer. */
#include <stddef.h>

#include "handover.h"

#define TIMER_VECTOR 0x20
#define APIC_BASE 0x1b
#define APIC_EOI 0x80b
#define APIC_SPURIOUS 0x80f
#define APIC_TIMER 0x832
#define APIC_TIMER_COUNT 0x838
#define APIC_TIMER_DIVIDER 0x83e

__asm__("jmp run_guest\n"
	"on_timer: iretw");

extern char on_timer[];
void run_guest(void);

static void write_msr(uint32_t number, uint32_t value)
{
	__asm__ volatile("wrmsr" : : "c"(number), "a"(value), "d"(0));
}

/* KVM's APIC counts nanoseconds. */
static void start_timer(uint32_t period_ns)
{
	__asm__ volatile("movl %0, %c1" : : "r"(on_timer), "i"(4 * TIMER_VECTOR) : "memory");
	write_msr(APIC_BASE, 0xfee00d00); /* on, as an x2APIC */
	write_msr(APIC_SPURIOUS, 0x1ff);
	write_msr(APIC_TIMER_DIVIDER, 0xb); /* by 1 */
	write_msr(APIC_TIMER, 0x20000 | TIMER_VECTOR); /* periodic */
	write_msr(APIC_TIMER_COUNT, period_ns);
}

static inline void await_timer(void)
{
	write_msr(APIC_EOI, 0);
	__asm__ volatile("sti; hlt; cli");
}

void run_guest(void)
{
	volatile struct handover *page = (void *)GUEST_PAGE;
	uint32_t role = *(volatile uint32_t *)GUEST_ROLE;

	if (role == PRECEDES) {
		precede(page);
	} else if (role == SPINS) {
		succeed(page, NULL);
	} else {
		start_timer(page->period_ns);
		succeed(page, await_timer);
	}
	__asm__ volatile("outb %%al, %0" : : "i"(GUEST_DONE_PORT));
}
