// SPDX-License-Identifier: GPL-2.0-only
/* ../progress.c with batch=8, for a lab that has no small Linux for its guests. */
#include "machine.h"
#include "tests/lab/tools/busy.h"

#define STEP (200 * MILLISECOND)
#define GAP (MILLISECOND / 2)
#define BATCH 8

struct step {
	unsigned int percent;
	unsigned int longest_gap;
};

static struct step take_step(void)
{
	unsigned int began = now(), lasted = 0, ran = 0, longest = 0;

	while (lasted < STEP) {
		unsigned int passed = now() - began - lasted;

		ran += passed < GAP ? passed : 0;
		longest = passed > longest ? passed : longest;
		lasted += passed;
		keep_busy();
	}
	return (struct step){ ran / (lasted / 100), longest };
}

int main(void)
{
	for (unsigned int done = 0;; done += BATCH) {
		struct step steps[BATCH];

		for (int i = 0; i < BATCH; i++)
			steps[i] = take_step();
		for (int i = 0; i < BATCH; i++) {
			put_field("progress: cpu 0 step ", done + i + 1);
			put_field(" ran ", steps[i].percent);
			put_field("% longest gap ", steps[i].longest_gap / 1000);
			put_text(" us\r\n");
		}
	}
}
