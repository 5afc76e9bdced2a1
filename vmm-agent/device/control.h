/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether the host can schedule at all, and starting it through sysfs. */
#ifndef DEVICE_CONTROL_H
#define DEVICE_CONTROL_H

#include "model/config.h"
#include "model/platform.h"
#include "model/timebase.h"

#define SSM_DEVICE "/dev/ssm"
#define SSM_SYSFS "/sys/kernel/ssm/"
#define SCHED_TT 8
#define STOCK_PRIORITY 98

/* Without SCHED_TT, a second module dispatches, and bound threads are SCHED_FIFO. */
bool control_is_stock_kernel(void);
const char *control_dispatcher(void);
/* Changes the defaults that would not do with this kernel. */
void control_suit_config(struct config *config);

/* Each error says what is missing and how to mend it. */
int control_check_kernel(struct error *error);
/* Checks the kernel too. */
int control_check_module(struct error *error);

int control_check_timebase(const struct timebase *timebase, struct error *error);
/* Makes empty @cores the CPUs that are set apart. */
int control_default_cores(struct cpus *cores, struct error *error);

/* Would the schedule start with these? Fills in the cores if there are none. */
int control_check_settings(const struct timebase *timebase, struct platform *platform,
			   struct error *error);

/* While the schedule runs, and so that it then has @all_cores. */
bool control_can_add_cores(const struct cpus *all_cores);
int control_add_core(u32 cpu, struct error *error);

bool control_is_running(void);
/* With no cores in @platform, on the CPUs that are set apart. */
int control_start(const struct platform *platform, const struct timebase *timebase,
		  struct error *error);
/* With the settings that the module has. */
int control_start_again(struct error *error);
/* Removes every task. */
int control_stop(struct error *error);

#endif /* DEVICE_CONTROL_H */
