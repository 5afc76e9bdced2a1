// SPDX-License-Identifier: GPL-2.0-only
/* Does the kernel put work on the TT cores that any CPU could do? */
#include "base/file.h"
#include "doctor/checks.h"
#include "doctor/cpu_mask.h"

static const struct work {
	const char *check;
	const char *file; /* the CPUs that do it */
	struct cpus (*read)(const char *path);
	char *(*text)(const struct cpus *cpus);
	const char *switch_file; /* 0 there turns it off */
	const char *fault;
	const char *well;
} works[] = {
	/* It limits the mask of each single workqueue too. */
	{ "workqueues", "/sys/devices/virtual/workqueue/cpumask", cpu_mask_from_file, cpu_mask_text,
	  NULL,
	  "the kernel's background work (unbound workqueues) may run on TT cores, where the host has to wait for it",
	  "the kernel's background work stays off the TT cores" },
	{ "lockup detector", "/proc/sys/kernel/watchdog_cpumask", cpus_from_file, cpus_text,
	  "/proc/sys/kernel/watchdog", "it interrupts TT cores every few seconds",
	  "it does not interrupt the TT cores" },
};

static void check_work(struct examination *exam, const struct work *work)
{
	struct cpus used = work->read(work->file), left = cpus_without(&used, &exam->cores);
	char *value AUTO_FREE = work->text(cpus_count(&left) ? &left : &exam->refuge);
	char *fix AUTO_FREE = format_text("echo %s >%s", value, work->file);
	char *undo AUTO_FREE = copy_text("");

	if (!cpus_count(&used))
		return;
	if (!cpus_overlap(&used, &exam->cores) ||
	    (work->switch_file && !read_number(work->switch_file))) {
		all_well(exam, work->check, "%s", work->well);
		return;
	}
	warning(exam, work->check, fix, "%s", work->fault);
	append_restoring(&undo, work->file);
	make_fixable(exam, REPEAT_AT_BOOT, undo);
}

void check_kernel_work(struct examination *exam)
{
	for (size_t i = 0; i < ARRAY_SIZE(works); i++)
		check_work(exam, &works[i]);
}
