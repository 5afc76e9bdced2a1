/* SPDX-License-Identifier: GPL-2.0-only */
/* What the core's unit tests share. */
#ifndef UNIT_H
#define UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "ssm/core/ssm.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Called from ssm_breathe(), to let slots pass in the middle of a change. */
extern void (*on_breathe)(void);
/* The allocation with this number fails, counting from 1. 0 for none. */
extern long failing_allocation;

void seed_random(u64 seed);
/* From @least to @most, both included. */
u32 random_in(u32 least, u32 most);

#endif /* UNIT_H */
