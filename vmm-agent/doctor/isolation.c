// SPDX-License-Identifier: GPL-2.0-only
/* Does Linux keep ordinary threads, its tick and RCU's work off the TT cores? */
#include <unistd.h>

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
	/* nohz_full implies rcu_nocbs. */
	struct cpus offloaded = cpus_in_either(&tickless, &exam->boot.rcu_offloaded);

	check_threads_stay_off(exam);
	check_covered(exam, "nohz_full", &tickless,
		      "Linux's periodic timer tick interrupts the guests there");
	check_covered(
		exam, "rcu_nocbs", &offloaded,
		"the kernel's deferred clean-up work (RCU callbacks) has to wait for a free slot there");
}
