/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether the host can schedule at all, and starting it through sysfs. */
#ifndef DEVICE_CONTROL_H
#define DEVICE_CONTROL_H

#include "model/platform.h"
#include "model/timebase.h"

#define SSM_DEVICE "/dev/ssm"
#define SSM_SYSFS "/sys/kernel/ssm/"
#define SCHED_TT 8

/* Each error says what is missing and how to mend it. */
int control_check_kernel(struct error *error);
/* Checks the kernel too. */
int control_check_module(struct error *error);

int control_check_timebase(const struct timebase *timebase, struct error *error);
/* Makes empty @cores the isolated CPUs. */
int control_default_cores(struct cpus *cores, struct error *error);

bool control_is_running(void);
/* With no cores in @platform, on the isolated CPUs. */
int control_start(const struct platform *platform, const struct timebase *timebase,
		  struct error *error);
/* Removes every task. */
/* With the settings that the module has. */
int control_start_again(struct error *error);
int control_stop(struct error *error);

#endif /* DEVICE_CONTROL_H */
