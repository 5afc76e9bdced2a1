// SPDX-License-Identifier: GPL-2.0-only
/*
 * count-work FILE PERIOD_US: never sleeps, and records when each period began and how many steps
 * of work it did in it. Unlike a trace of switches, this shows what interrupts take. A step is a
 * number of instructions, so this is for the instruction clock of a single CPU.
 */
#include "record.h"

int main(int argc, char **argv)
{
	long long period, start;
	struct entry *record;

	if (argc != 3)
		return 2;
	record = create_record(argv[1]);
	period = microseconds(argv[2]);
	start = read_epoch();
	mlockall(MCL_CURRENT);
	start += (now() - start) / period * period;
	for (int i = 0; i < RECORD_ENTRIES; i++, start += period) {
		long long steps = 0;

		for (; now() < start + period; steps++) {
			for (int j = 0; j < 5; j++)
				__asm__ volatile(".rept 398; nop; .endr");
		}
		record[i] = (struct entry){ start, steps };
	}
	return 1;
}
