// SPDX-License-Identifier: GPL-2.0-only
/*
 * Ticks about once a millisecond from each timer in turn. For each it prints the number of ticks
 * and the longest wait for one. A guest that spins counts only the time in which it has the core.
 */
#include "machine.h"

#define TICKS ((volatile unsigned int *)TICKS_ADDRESS)
#define ROUND (40 * MILLISECOND)
/* No exit of a guest that keeps its core takes as long. */
#define ABSENCE (400 * 1000)

#define MSR_X2APIC_TIMER 0x832
#define APIC_PERIODIC 0x20000
#define APIC_TSC_DEADLINE 0x40000
#define MSR_TSC_DEADLINE 0x6e0
#define MSR_STIMER_CONFIG 0x400000b0
#define MSR_STIMER_COUNT 0x400000b1
#define STIMER_ON_PERIODIC_DIRECT 0x1003
#define IOAPIC ((volatile unsigned int *)0xfec00000)
#define IOAPIC_MASKED 0x10000
#define PIN_OF_PIT 2
#define PIN_OF_RTC 8
#define HPET ((volatile unsigned int *)0xfed00000)
#define HPET_TICKS_IN_MILLISECOND 100000

enum step { START, AFTER_TICK, STOP };

static void write_msr(unsigned int number, unsigned long long value)
{
	__asm__ volatile("wrmsr" : : "c"(number), "A"(value));
}

static void out(unsigned short port, unsigned char value)
{
	__asm__ volatile("outb %0, %1" : : "a"(value), "d"(port));
}

static void route(unsigned int pin, enum step step)
{
	IOAPIC[0] = 0x10 + 2 * pin;
	IOAPIC[4] = step == START ? TIMER_VECTOR : IOAPIC_MASKED;
}

static void pit(enum step step)
{
	unsigned int count = 1193;

	if (step == AFTER_TICK)
		return;
	route(PIN_OF_PIT, step);
	/* It cannot be turned off, but one last shot ends it. */
	out(0x43, step == START ? 0x34 : 0x30);
	out(0x40, (unsigned char)count);
	out(0x40, (unsigned char)(count >> 8));
}

static void rtc(enum step step)
{
	unsigned char flags;

	if (step != AFTER_TICK) {
		route(PIN_OF_RTC, step);
		out(0x70, 0xa);
		out(0x71, 0x26); /* 1,024 Hz */
		out(0x70, 0xb);
		out(0x71, step == START ? 0x42 : 0x02);
		out(0x70, 0xc);
	}
	/* It interrupts again only after this. */
	__asm__ volatile("inb $0x71, %0" : "=a"(flags));
}

static void hpet(enum step step)
{
	if (step == AFTER_TICK)
		return;
	route(PIN_OF_PIT, step);
	HPET[0x10 / 4] = 0;
	if (step == STOP)
		return;
	HPET[0xf0 / 4] = 0;
	HPET[0x100 / 4] = 0x14c; /* on, periodic, 32 bits, and the period follows */
	HPET[0x108 / 4] = HPET_TICKS_IN_MILLISECOND;
	HPET[0x10 / 4] = 3; /* on, in the PIT's place */
}

static void apic_one_shot(enum step step)
{
	write_msr(MSR_X2APIC_TIMER, TIMER_VECTOR);
	write_msr(MSR_X2APIC_TIMER_COUNT, step == STOP ? 0 : MILLISECOND);
}

static void apic_periodic(enum step step)
{
	if (step == AFTER_TICK)
		return;
	write_msr(MSR_X2APIC_TIMER, TIMER_VECTOR | APIC_PERIODIC);
	write_msr(MSR_X2APIC_TIMER_COUNT, step == STOP ? 0 : MILLISECOND);
}

static void apic_deadline(enum step step)
{
	write_msr(MSR_X2APIC_TIMER, TIMER_VECTOR | APIC_TSC_DEADLINE);
	write_msr(MSR_TSC_DEADLINE, step == STOP ? 0 : __builtin_ia32_rdtsc() + MILLISECOND);
}

static void hyperv(enum step step)
{
	if (step == AFTER_TICK)
		return;
	write_msr(MSR_STIMER_COUNT, MILLISECOND / 100);
	write_msr(MSR_STIMER_CONFIG,
		  step == STOP ? 0 : STIMER_ON_PERIODIC_DIRECT | TIMER_VECTOR << 4);
}

/* Returns how much of the time since *@last was the guest's own. */
static unsigned int pass_time(unsigned int *last)
{
	unsigned int passed;

#ifdef HALT
	__asm__ volatile("sti; hlt; cli" : : : "memory");
#else
	__asm__ volatile("sti; .rept 2000; nop; .endr; pause; cli" : : : "memory");
#endif
	passed = now() - *last;
	*last += passed;
#ifdef HALT
	return passed;
#else
	return passed < ABSENCE ? passed : 0;
#endif
}

static void measure(const char *name, void (*timer)(enum step))
{
	unsigned int began, last, seen, first, waited = 0, longest = 0;

	timer(START);
	began = last = now();
	first = seen = *TICKS;
	while (last - began < ROUND) {
		waited += pass_time(&last);
		if (waited > longest)
			longest = waited;
		if (*TICKS == seen)
			continue;
		seen = *TICKS;
		waited = 0;
		timer(AFTER_TICK);
	}
	timer(STOP);
	put_text(name);
	put_field(" ", seen - first);
	put_field(" ", longest / 1000);
	put_text("\r\n");
}

int main(void)
{
	for (;;) {
		measure("pit", pit);
		measure("apic-one-shot", apic_one_shot);
		measure("apic-periodic", apic_periodic);
		measure("apic-deadline", apic_deadline);
		measure("hyper-v", hyperv);
		measure("rtc", rtc);
		measure("hpet", hpet);
	}
}
