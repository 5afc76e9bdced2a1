/* SPDX-License-Identifier: GPL-2.0-only */
/* Sets of CPUs as Linux's masks: hexadecimal, with the lowest CPUs last and a comma every 32. */
#ifndef DOCTOR_CPU_MASK_H
#define DOCTOR_CPU_MASK_H

#include "model/cpus.h"

struct cpus cpu_mask_parse(const char *mask);
/* Empty if the file is missing. */
struct cpus cpu_mask_from_file(const char *path);
char *cpu_mask_text(const struct cpus *cpus);

#endif /* DOCTOR_CPU_MASK_H */
