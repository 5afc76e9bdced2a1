/* SPDX-License-Identifier: GPL-2.0-only */
/* Arithmetic on whole numbers. */
#ifndef BASE_NUMBER_H
#define BASE_NUMBER_H

static inline unsigned long long common_divisor(unsigned long long a, unsigned long long b)
{
	while (b) {
		unsigned long long rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

#endif /* BASE_NUMBER_H */
