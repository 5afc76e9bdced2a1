// SPDX-License-Identifier: GPL-2.0-only
/* What the slot-shifting core asks of a program. */
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "ssm/core/shim.h"

void *ssm_alloc(size_t count, size_t size)
{
	return allocate(count, size);
}

void ssm_free(void *memory)
{
	free(memory);
}

void ssm_assertion_failed(const char *condition, const char *file, int line)
{
	fprintf(stderr, "%s:%d: assertion failed: %s\n", file, line, condition);
	abort();
}

void ssm_breathe(void)
{
}
