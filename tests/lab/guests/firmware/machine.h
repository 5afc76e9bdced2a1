/* SPDX-License-Identifier: GPL-2.0-only */
/* The clock, the timer and the serial port of a guest that is nothing but firmware. */
#ifndef LAB_FIRMWARE_MACHINE_H
#define LAB_FIRMWARE_MACHINE_H

#define TIMER_VECTOR 32
/* Where start.S counts that vector's interrupts. */
#define TICKS_ADDRESS 0x1000

#ifndef __ASSEMBLER__
#define MILLISECOND 1000000
#define SERIAL_PORT 0x3f8
#define MSR_X2APIC_TIMER_COUNT 0x838

/* Nanoseconds, if the lab runs on the instruction clock. It wraps after four seconds. */
static inline unsigned int now(void)
{
	return (unsigned int)__builtin_ia32_rdtsc();
}

static inline void sleep_until(unsigned int time)
{
	for (int left; (left = (int)(time - now())) > 0;) {
		__asm__ volatile("wrmsr" : : "c"(MSR_X2APIC_TIMER_COUNT), "a"(left), "d"(0));
		__asm__ volatile("sti; hlt; cli");
	}
}

static inline void put(char letter)
{
	__asm__ volatile("outb %0, %w1" : : "a"(letter), "d"(SERIAL_PORT));
}

static inline void put_text(const char *text)
{
	while (*text)
		put(*text++);
}

static inline void put_field(const char *label, unsigned int number)
{
	unsigned int place = 1;

	put_text(label);
	while (number / place >= 10)
		place *= 10;
	for (; place; place /= 10)
		put((char)('0' + number / place % 10));
}
#endif /* __ASSEMBLER__ */

#endif
