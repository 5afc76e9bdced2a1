// SPDX-License-Identifier: GPL-2.0-only
/* Do devices send their interrupts to the TT cores? */
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "doctor/checks.h"
#include "doctor/cpu_mask.h"

static char *setting_of(int irq)
{
	return format_text("/proc/irq/%d/smp_affinity_list", irq);
}

static bool is_movable(const char *setting)
{
	struct stat status;

	return !stat(setting, &status) && (status.st_mode & S_IWUSR);
}

static bool is_astray(const struct examination *exam, int irq)
{
	char *setting AUTO_FREE = setting_of(irq);
	char *effect AUTO_FREE = format_text("/proc/irq/%d/effective_affinity_list", irq);
	struct cpus allowed = cpus_from_file(setting), used = cpus_from_file(effect);
	struct cpus on_cores = cpus_in_both(&allowed, &exam->cores);

	if (!cpus_count(&on_cores) || !is_movable(setting))
		return false;
	/* A new setting takes effect at the next interrupt, which may then choose a TT core. */
	if (cpus_count(&used) && !cpus_overlap(&used, &allowed))
		return true;
	return cpus_overlap(&used, &on_cores) || cpus_count(&on_cores) == cpus_count(&allowed);
}

static void check_movable(struct examination *exam)
{
	struct cpus of_new_ones = cpu_mask_from_file("/proc/irq/default_smp_affinity");
	DIR *folder CLEANUP(close_folder) = opendir("/proc/irq");
	char *list AUTO_FREE = copy_text(""), *fix AUTO_FREE = NULL;
	char *undo AUTO_FREE = copy_text("");
	bool new_ones = cpus_overlap(&of_new_ones, &exam->cores);

	for (int irq = next_number(folder); irq >= 0; irq = next_number(folder)) {
		char *setting AUTO_FREE = setting_of(irq);

		if (!is_astray(exam, irq))
			continue;
		append_text(&list, " %d", irq);
		append_restoring(&undo, setting);
	}
	fix = format_text("for irq in%s; do echo %s >/proc/irq/$irq/smp_affinity_list; done", list,
			  exam->refuge_list);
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

/* Linux places those of a device's queues itself. The CPUs' own timers cannot be moved either. */
static bool is_managed(int irq, const char *setting)
{
	char *path AUTO_FREE = format_text("/sys/kernel/irq/%d/chip_name", irq);
	char *chip AUTO_FREE = read_file(path);

	return chip && strstr(chip, "MSI") && !strstr(chip, "HPET") && !is_movable(setting);
}

static void check_managed(struct examination *exam)
{
	struct cpus exposed = cpus_without(&exam->cores, &exam->boot.without_managed_irqs);
	DIR *folder CLEANUP(close_folder) = opendir("/proc/irq");
	char *list AUTO_FREE = copy_text("");

	for (int irq = next_number(folder); irq >= 0; irq = next_number(folder)) {
		char *setting AUTO_FREE = setting_of(irq);
		struct cpus allowed = cpus_from_file(setting);

		if (cpus_overlap(&allowed, &exposed) && is_managed(irq, setting))
			append_text(&list, " %d", irq);
	}
	if (*list)
		boot_warning(
			exam, "managed interrupts",
			"isolcpus=managed_irq does not cover the TT cores, so a device's queue that they share with other CPUs may interrupt them; these queues' IRQs cannot be moved by hand:%s",
			list);
	else
		all_well(exam, "managed interrupts",
			 "no device's queue interrupts a TT core for another CPU's I/O");
}

void check_interrupts(struct examination *exam)
{
	check_managed(exam);
	check_movable(exam);
}
