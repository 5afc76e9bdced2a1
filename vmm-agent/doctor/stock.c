// SPDX-License-Identifier: GPL-2.0-only
/* What can take a VM's time on a kernel without SCHED_TT. */
#include <string.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "device/control.h"
#include "doctor/checks.h"

#define FAIR_SERVER "/sys/kernel/debug/sched/fair_server/"
/* Linux's defaults: ordinary threads are due this much of each second. */
#define FAIR_RUNTIME_NS 50000000ULL
/* As /proc shows it, where a higher priority is a lower number. */
#define BOUND_PRIORITY (-1 - STOCK_PRIORITY)

/* The least time in any second that is kept from real-time threads. */
static u64 time_for_ordinary_threads(const struct examination *exam)
{
	u64 periods = NS_PER_SECOND / (exam->housekeeping_period * exam->slot_ns);

	return (periods ? periods - 1 : 0) * exam->housekeeping_budget * exam->slot_ns * 3 / 4;
}

static bool fair_server_is_off(const struct examination *exam)
{
	for_each_cpu(cpu, &exam->cores) {
		char *path AUTO_FREE = format_text(FAIR_SERVER "cpu%u/runtime", cpu);
		char *runtime AUTO_FREE = read_file(path);

		if (!runtime || strcmp(runtime, "0") != 0)
			return false;
	}
	return true;
}

static void check_fair_server(struct examination *exam)
{
	u64 kept_ns = exam->housekeeping_budget ? time_for_ordinary_threads(exam) : 0;

	if (kept_ns > FAIR_RUNTIME_NS)
		all_well(
			exam, "fair server",
			"housekeeping gives ordinary threads enough time, so Linux takes none from the VMs for them");
	else if (fair_server_is_off(exam))
		all_well(exam, "fair server", "it is off on the TT cores");
	else
		warning(exam, "fair server",
			"editor " DEFAULT_CONFIG_PATH
			"  # remove 'housekeeping', and use slots of 10ms or less; then systemctl stop tt-vmd; rmmod ssm; systemctl start tt-vmd",
			"Linux gives ordinary threads 50ms of every second; housekeeping guarantees them only %s, so Linux may take the rest from the VMs",
			time_text(kept_ns).text);
}

/* Those that Linux and the module need on every core, and that run only for moments. */
static bool belongs_there(const char *name)
{
	return text_starts_with(name, "migration/") || text_starts_with(name, "tt_");
}

static bool outranks_vms(const struct examination *exam, pid_t pid, struct thread_status *status)
{
	struct cpus allowed;

	if (!thread_read_status(pid, status) || !status->is_kernel ||
	    status->priority > BOUND_PRIORITY || belongs_there(status->name))
		return false;
	allowed = cpus_of_thread(pid);
	return cpus_overlap(&allowed, &exam->cores);
}

static void check_kernel_threads(struct examination *exam)
{
	DIR *folder CLEANUP(close_folder) = opendir("/proc");
	struct thread_status status;
	bool found = false;

	for (pid_t pid = next_number(folder); pid > 0; pid = next_number(folder)) {
		char *fix AUTO_FREE = NULL;

		if (!outranks_vms(exam, pid, &status))
			continue;
		found = true;
		fix = format_text("chrt -f -p %d %d", STOCK_PRIORITY - 1, pid);
		warning(exam, "kernel threads", fix,
			"thread %d (%s) may run on a TT core, and its priority lets it take a VM's time",
			pid, status.name);
	}
	if (!found)
		all_well(exam, "kernel threads", "none on the TT cores has priority %d or more",
			 STOCK_PRIORITY);
}

void check_stock_kernel(struct examination *exam)
{
	all_well(
		exam, "dispatcher",
		"without SCHED_TT, VMs run as SCHED_FIFO %d; they can lose time to threads of that priority or more, and to another VM that is inside the kernel; 'tt-vm status' shows how much",
		STOCK_PRIORITY);
	check_fair_server(exam);
	check_kernel_threads(exam);
}
