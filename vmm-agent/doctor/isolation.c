// SPDX-License-Identifier: GPL-2.0-only
/* Does Linux keep its own work, and devices' interrupts, off the TT cores? */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "model/set_apart.h"

static void check_covered(struct examination *exam, const char *check, const struct cpus *covered,
			  const char *otherwise)
{
	struct cpus missing = cpus_without(&exam->cores, covered);
	char *list AUTO_FREE = cpus_text(&missing);

	if (cpus_count(&missing))
		boot_warning(exam, check, "this boot option leaves out CPU%s %s, so %s",
			     cpus_count(&missing) == 1 ? "" : "s", list, otherwise);
	else
		all_well(exam, check, "it covers the TT cores");
}

/* nohz_full implies it. */
static struct cpus offloaded_cpus(const struct cpus *tickless)
{
	char *line AUTO_FREE = read_file("/proc/cmdline"), *rest = line;
	struct cpus offloaded = *tickless;
	struct error ignored;

	while (rest) {
		const char *word = strsep(&rest, " ");
		struct cpus listed = { 0 };

		if (text_starts_with(word, "rcu_nocbs=") &&
		    !cpus_parse(strchr(word, '=') + 1, &listed, &ignored))
			offloaded = cpus_in_either(&offloaded, &listed);
	}
	return offloaded;
}

/* Linux steers those whose file is read-only itself; isolcpus=managed_irq is about them. */
static bool irq_is_astray(const struct examination *exam, int irq)
{
	char *setting AUTO_FREE = format_text("/proc/irq/%d/smp_affinity_list", irq);
	char *effect AUTO_FREE = format_text("/proc/irq/%d/effective_affinity_list", irq);
	struct cpus allowed = cpus_from_file(setting), used = cpus_from_file(effect);
	struct cpus on_cores = cpus_in_both(&allowed, &exam->cores);
	struct stat status;

	if (!cpus_count(&on_cores) || stat(setting, &status) || !(status.st_mode & 0200))
		return false;
	/* A new setting shows in the effect only after the next interrupt. */
	used = cpus_in_both(&used, &on_cores);
	return cpus_count(&used) || cpus_count(&on_cores) == cpus_count(&allowed);
}

/* Hexadecimal, with the lowest CPUs last. */
static bool new_irqs_may_stray(const struct examination *exam)
{
	char *mask AUTO_FREE = read_file("/proc/irq/default_smp_affinity");
	u32 cpu = 0;

	for (size_t i = mask ? strlen(mask) : 0; i--;) {
		unsigned long digit = strtoul((char[]){ mask[i], '\0' }, NULL, 16);

		for (u32 bit = 0; mask[i] != ',' && bit < 4; bit++, cpu++) {
			if ((digit >> bit & 1) && cpus_has(&exam->cores, cpu))
				return true;
		}
	}
	return false;
}

static void check_interrupts(struct examination *exam)
{
	DIR *folder CLEANUP(close_folder) = opendir("/proc/irq");
	char *list AUTO_FREE = copy_text(""), *fix AUTO_FREE = NULL;
	char *undo AUTO_FREE = copy_text("");
	bool new_ones = new_irqs_may_stray(exam);

	for (int irq = next_number(folder); irq >= 0; irq = next_number(folder)) {
		char *setting AUTO_FREE = format_text("/proc/irq/%d/smp_affinity_list", irq);

		if (!irq_is_astray(exam, irq))
			continue;
		append_text(&list, " %d", irq);
		append_restoring(&undo, setting);
	}
	fix = format_text("for irq in%s; do echo %s >/proc/irq/$irq/smp_affinity_list; done", list,
			  exam->other_list);
	if (new_ones)
		boot_warning(exam, "interrupts", "devices' interrupts may go to TT cores");
	if (*list) {
		warning(exam, "interrupts", fix,
			"these IRQs are delivered to TT cores now, where they take time from VMs:%s",
			list);
		/* Their numbers may change at a boot, after which irqaffinity places them. */
		make_fixable(exam, UNTIL_REBOOT, undo);
	}
	if (!new_ones && !*list)
		all_well(exam, "interrupts", "devices' interrupts go to %s", exam->other_list);
}

static void check_threads_stay_off(struct examination *exam)
{
	struct cpus apart = set_apart_from_threads(), missing = cpus_without(&exam->cores, &apart);
	char *list AUTO_FREE = cpus_text(&missing), *partition AUTO_FREE = NULL;

	if (!cpus_count(&missing)) {
		all_well(
			exam, "isolcpus",
			"ordinary threads are kept off the TT cores, by this boot option, a cpuset partition or systemd");
		return;
	}
	boot_warning(
		exam, "isolcpus",
		"this boot option leaves out CPU%s %s, so Linux puts ordinary threads there, which then get little CPU time",
		cpus_count(&missing) == 1 ? "" : "s", list);
	if (access(ISOLATED_PARTITIONS, F_OK))
		return;
	partition = format_text(
		"(cd /sys/fs/cgroup && echo +cpuset >cgroup.subtree_control && mkdir -p tt-vm && echo %s >tt-vm/cpuset.cpus && echo isolated >tt-vm/cpuset.cpus.partition)",
		exam->core_list);
	json_put_string(latest_finding(exam), "fix_without_reboot", partition);
}

void check_isolation(struct examination *exam)
{
	struct cpus tickless = cpus_from_file(CPU_FOLDER "nohz_full");
	struct cpus offloaded = offloaded_cpus(&tickless);

	check_threads_stay_off(exam);
	check_covered(exam, "nohz_full", &tickless,
		      "Linux's periodic timer tick interrupts the guests there");
	check_covered(
		exam, "rcu_nocbs", &offloaded,
		"the kernel's deferred clean-up work (RCU callbacks) has to wait for a free slot there");
	check_interrupts(exam);
}
