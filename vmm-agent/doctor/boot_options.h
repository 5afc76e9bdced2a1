/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads, from a kernel's command line, the options that keep work off CPUs. */
#ifndef DOCTOR_BOOT_OPTIONS_H
#define DOCTOR_BOOT_OPTIONS_H

#include "model/cpus.h"

struct boot_options {
	/* All the CPUs that such options name, even in one that Linux drops. */
	struct cpus isolated;
	struct cpus tickless;
	/* These are as Linux takes them. */
	struct cpus without_managed_irqs;
	struct cpus rcu_offloaded;
	struct cpus irq_affinity;
	bool tsc_reliable;
	bool tsc_nowatchdog;
	bool tsc_as_watchdog;
};

struct boot_options boot_options_parse(const char *line);
struct boot_options boot_options_of_this_boot(void);

#endif /* DOCTOR_BOOT_OPTIONS_H */
