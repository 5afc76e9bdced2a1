/* SPDX-License-Identifier: GPL-2.0-only */
/* Sets of CPU numbers. */
#ifndef MODEL_CPUS_H
#define MODEL_CPUS_H

#include <sys/types.h>

#include "base/json.h"
#include "ssm/core/model.h"

#define CPU_FOLDER "/sys/devices/system/cpu/"

/* Laid out as sched_setaffinity() wants it. */
struct cpus {
	unsigned long words[SSM_MAX_CPUS / (8 * sizeof(unsigned long))];
};

#define for_each_cpu(cpu, cpus) \
	for (u32 cpu = cpus_next(cpus, 0); (cpu) < SSM_MAX_CPUS; (cpu) = cpus_next(cpus, (cpu) + 1))

bool cpus_has(const struct cpus *cpus, u32 cpu);
void cpus_add(struct cpus *cpus, u32 cpu);
/* The first from @cpu on, or SSM_MAX_CPUS. */
u32 cpus_next(const struct cpus *cpus, u32 cpu);
u32 cpus_count(const struct cpus *cpus);
bool cpus_overlap(const struct cpus *a, const struct cpus *b);
struct cpus cpus_in_both(const struct cpus *a, const struct cpus *b);
struct cpus cpus_in_either(const struct cpus *a, const struct cpus *b);
struct cpus cpus_without(const struct cpus *a, const struct cpus *b);

/* As libvirt reads it, "2-5,^3,8", and as Linux does: "4-N", "all", or "0-15:2/4". */
int cpus_parse(const char *text, struct cpus *cpus, struct error *error);
/* Such a string, or a list of numbers. Leaves @cpus alone if the member is missing. */
int cpus_read(json_object *object, const char *key, struct cpus *cpus, struct error *error);
/* Empty if the file is missing or names no CPU. */
struct cpus cpus_from_file(const char *path);
/* Where it may run. Empty if it has ended. */
struct cpus cpus_of_thread(pid_t tid);
/* Fails, naming the first of @cpus that is not one of @cores. */
int cpus_check_within(const struct cpus *cpus, const struct cpus *cores, struct error *error);

char *cpus_text(const struct cpus *cpus);
void cpus_put(json_object *object, const char *key, const struct cpus *cpus);

#endif /* MODEL_CPUS_H */
