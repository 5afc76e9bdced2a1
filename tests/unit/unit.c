// SPDX-License-Identifier: GPL-2.0-only
#include "unit.h"

#include <stdlib.h>

void (*on_breathe)(void);
long failing_allocation;
static unsigned short random_state[3];

void ssm_assertion_failed(const char *condition, const char *file, int line)
{
	ssm_held_lock = NULL;
	mock_assert(false, condition, file, line);
}

/* In the kernel these three may sleep. */
void *ssm_alloc(size_t count, size_t size)
{
	ssm_assert(!ssm_held_lock);
	if (failing_allocation && !--failing_allocation)
		return NULL;
	return calloc(count ? count : 1, size);
}

void ssm_free(void *memory)
{
	ssm_assert(!ssm_held_lock);
	free(memory);
}

void ssm_breathe(void)
{
	ssm_assert(!ssm_held_lock);
	if (on_breathe)
		on_breathe();
}

void seed_random(u64 seed)
{
	for (size_t i = 0; i < COUNT(random_state); i++)
		random_state[i] = (unsigned short)(seed * 0x9e3779b97f4a7c15ULL >> (16 * (i + 1)));
}

u32 random_in(u32 least, u32 most)
{
	return least + (u32)(erand48(random_state) * (most - least + 1.0));
}
