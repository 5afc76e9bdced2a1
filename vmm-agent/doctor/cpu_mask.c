// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/cpu_mask.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"

#define GROUP_BITS 32

struct cpus cpu_mask_parse(const char *mask)
{
	struct cpus cpus = { 0 };
	u32 cpu = 0;

	for (size_t i = strlen(mask); i-- && cpu < SSM_MAX_CPUS;) {
		unsigned long digit = strtoul((char[]){ mask[i], '\0' }, NULL, 16);

		if (mask[i] == ',') {
			cpu = (cpu + GROUP_BITS - 1) / GROUP_BITS * GROUP_BITS;
			continue;
		}
		for (u32 bit = 0; bit < 4; bit++, cpu++) {
			if (digit >> bit & 1)
				cpus_add(&cpus, cpu);
		}
	}
	return cpus;
}

struct cpus cpu_mask_from_file(const char *path)
{
	char *mask AUTO_FREE = read_file(path);

	return cpu_mask_parse(mask ?: "");
}

char *cpu_mask_text(const struct cpus *cpus)
{
	char *text = copy_text("");

	for (u32 group = SSM_MAX_CPUS / GROUP_BITS; group--;) {
		u32 bits = 0;

		for (u32 bit = 0; bit < GROUP_BITS; bit++)
			bits |= (u32)cpus_has(cpus, group * GROUP_BITS + bit) << bit;
		if (*text)
			append_text(&text, ",%08x", bits);
		else if (bits || !group)
			append_text(&text, "%x", bits);
	}
	return text;
}
