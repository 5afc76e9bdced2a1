// SPDX-License-Identifier: GPL-2.0-only
/* The guest of handover.c, in real mode. It sleeps as an RTOS does, until its timer. */
#include <stddef.h>

#include "handover.h"

#define TIMER_VECTOR 0x20
#define ONE_SHOT 0
#define PERIODIC 0x20000
#define APIC_BASE 0x1b
#define APIC_EOI 0x80b
#define APIC_SPURIOUS 0x80f
#define APIC_TIMER 0x832
#define APIC_TIMER_COUNT 0x838
#define APIC_TIMER_DIVIDER 0x83e

/*
 * QEMU's emulation of SVM forgets the shadow of an `sti` at a VM exit. The interrupt may so come
 * before the `hlt` that waits for it, which the handler then skips.
 */
__asm__("jmp run_guest\n"
	"halt: sti\n"
	"awaiting: hlt; cli; retl\n"
	"on_timer: cmpw $awaiting, (%esp); jne 1f; incw (%esp)\n"
	"1: iretw");

static void write_msr(uint32_t number, uint32_t value)
{
	__asm__ volatile("wrmsr" : : "c"(number), "a"(value), "d"(0));
}

/* KVM's APIC counts nanoseconds. */
static void set_up_timer(uint32_t mode)
{
	__asm__ volatile("movl $on_timer, %c0" : : "i"(4 * TIMER_VECTOR) : "memory");
	write_msr(APIC_BASE, 0xfee00d00); /* on, as an x2APIC */
	write_msr(APIC_SPURIOUS, 0x1ff);
	write_msr(APIC_TIMER_DIVIDER, 0xb); /* by 1 */
	write_msr(APIC_TIMER, mode | TIMER_VECTOR);
}

static inline void await_timer(void)
{
	write_msr(APIC_EOI, 0);
	__asm__ volatile("calll halt" : : : "cc");
}

static void nap(uint32_t ns)
{
	write_msr(APIC_TIMER_COUNT, ns);
	await_timer();
}

static void sleep_until(uint32_t time, uint32_t ticks_per_us)
{
	for (int32_t left; (left = (int32_t)(time - ticks())) > 0;)
		nap((uint32_t)left * 10 / ticks_per_us * 100 + 100);
}

/* A longer wait between two readings of the clock means that the vCPU did not run. */
static void work_for(uint32_t length, uint32_t longest_step)
{
	for (uint32_t done = 0, last = ticks(); done < length;) {
		uint32_t step;

		__asm__ volatile(".rept 250; nop; .endr");
		step = ticks() - last;
		done += step < longest_step ? step : 0;
		last += step;
	}
}

static void run_jobs(volatile struct handover *page)
{
	uint32_t ticks_per_us = page->period / (page->period_ns / 1000), release = page->began;

	for (uint32_t i = 0; i < page->wanted; i++, release += page->period) {
		sleep_until(release, ticks_per_us);
		work_for(page->work, ticks_per_us);
		page->samples[i] = ticks() - release;
	}
	/* Or its end would delay the others' last jobs. */
	sleep_until(release + 2 * page->period, ticks_per_us);
}

static __attribute__((__used__)) void run_guest(void)
{
	volatile struct handover *page = (void *)GUEST_PAGE;
	uint32_t role = *(volatile uint32_t *)GUEST_ROLE;

	if (role == PRECEDES) {
		set_up_timer(ONE_SHOT);
		precede(page, nap);
	} else if (role == SPINS) {
		succeed(page, NULL);
	} else if (role == WORKS) {
		set_up_timer(ONE_SHOT);
		run_jobs(page);
	} else {
		set_up_timer(PERIODIC);
		write_msr(APIC_TIMER_COUNT, page->period_ns);
		succeed(page, await_timer);
	}
	__asm__ volatile("outb %%al, %0" : : "i"(GUEST_DONE_PORT));
}
