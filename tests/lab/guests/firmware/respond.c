// SPDX-License-Identifier: GPL-2.0-only
/* ../../tools/respond.c, for a lab that has no small Linux for its guests. */
#include "machine.h"

#define LEAST_GAP (10 * MILLISECOND)
#define EVENTS_IN_A_ROUND 40

static unsigned int respond_to_event_at(unsigned int time)
{
	sleep_until(time);
	for (int i = 0; i < 5000; i++)
		__asm__ volatile(".rept 398; nop; .endr");
	return now() - time;
}

static void insert_in_order(unsigned int *values, int count, unsigned int value)
{
	for (; count && values[count - 1] > value; count--)
		values[count] = values[count - 1];
	values[count] = value;
}

int main(void)
{
	unsigned int random = 1;

	for (;;) {
		unsigned int responses[EVENTS_IN_A_ROUND], time = now() + 10 * LEAST_GAP;

		for (int i = 0; i < EVENTS_IN_A_ROUND; i++) {
			random = random * 1664525 + 1013904223;
			time += LEAST_GAP + (random >> 8) % (LEAST_GAP / 2);
			insert_in_order(responses, i, respond_to_event_at(time));
		}
		sleep_until(time + 2 * LEAST_GAP);
		put_field("responses ", responses[EVENTS_IN_A_ROUND / 2] / 1000);
		put_field(" ", responses[EVENTS_IN_A_ROUND - 1] / 1000);
		put_text("\r\n");
	}
}
