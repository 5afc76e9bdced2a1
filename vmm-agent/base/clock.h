/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads a clock in nanoseconds. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <time.h>

#define NS_PER_MS 1000000ULL
#define NS_PER_SECOND 1000000000ULL

static inline unsigned long long clock_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (unsigned long long)now.tv_sec * NS_PER_SECOND + (unsigned long long)now.tv_nsec;
}

#endif /* BASE_CLOCK_H */
