// SPDX-License-Identifier: GPL-2.0-only
/* Ordinary threads and VMs on the TT cores, which get only the slots that are left. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "model/set_apart.h"

#define MOST_LISTED 10

struct suspect {
	char *tids;
	bool is_vm;
	bool has_slots; /* another of its threads has */
};

static bool is_bound(const struct examination *exam, pid_t tid)
{
	json_object *bound;

	json_for_each(bound, exam->bound_threads) {
		if (json_object_get_int(bound) == tid)
			return true;
	}
	return false;
}

/* Until the cores are isolated, nearly every thread may go there, so only VMs are of interest. */
static bool is_astray(const struct examination *exam, pid_t tid, bool isolated, bool *is_vcpu)
{
	struct cpus allowed, on_cores;
	struct thread_status status;

	if (!thread_read_status(tid, &status) || status.is_kernel || is_bound(exam, tid))
		return false;
	allowed = cpus_of_thread(tid);
	on_cores = cpus_in_both(&allowed, &exam->cores);
	*is_vcpu = text_starts_with(status.name, "CPU ") && strchr(status.name, '/');
	if (*is_vcpu || cpus_count(&on_cores) == cpus_count(&allowed))
		return cpus_count(&on_cores);
	return isolated && cpus_has(&on_cores, status.cpu);
}

static struct suspect examine_process(const struct examination *exam, pid_t pid, bool isolated)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", pid);
	DIR *folder CLEANUP(close_folder) = opendir(path);
	struct suspect suspect = { .tids = copy_text("") };

	for (pid_t tid = next_number(folder); tid > 0; tid = next_number(folder)) {
		bool is_vcpu;

		suspect.has_slots |= is_bound(exam, tid);
		if (is_astray(exam, tid, isolated, &is_vcpu)) {
			append_text(&suspect.tids, " %d", tid);
			suspect.is_vm |= is_vcpu;
		}
	}
	return suspect;
}

/* libvirt gives QEMU the domain's UUID as an argument. NULL for any other process. */
static char *domain_uuid_of(pid_t pid)
{
	char *path AUTO_FREE = format_text("/proc/%d/cmdline", pid);
	int fd CLEANUP(close_fd) = open(path, O_RDONLY | O_CLOEXEC);
	size_t size = 0;
	char *arguments AUTO_FREE = fd < 0 ? NULL : read_fd(fd, &size);

	for (size_t at = 0; arguments && at < size; at += strlen(arguments + at) + 1) {
		if (!strcmp(arguments + at, "-uuid") && at + sizeof("-uuid") < size)
			return copy_text(arguments + at + sizeof("-uuid"));
	}
	return NULL;
}

/* Moving a VM that is degraded or still starting would keep it from getting its slots. */
static bool awaits_slots(const struct examination *exam, pid_t pid)
{
	char *uuid AUTO_FREE = domain_uuid_of(pid);
	json_object *vm;

	json_for_each(vm, json_get(exam->listing, "vms")) {
		if (uuid && !strcmp(json_string(vm, "uuid"), uuid))
			return strcmp(json_string(vm, "state"), "scheduled") != 0;
	}
	return false;
}

static char *advice(const struct examination *exam, pid_t pid, const struct suspect *suspect)
{
	char *uuid AUTO_FREE = domain_uuid_of(pid), *fix;

	if (uuid && !exam->listing)
		return copy_text(
			"systemctl start tt-vmd; tt-vm doctor  # only the agent knows whether this VM is waiting for slots");
	fix = format_text("for tid in%s; do taskset -pc %s $tid; done", suspect->tids,
			  exam->refuge_list);
	if (suspect->is_vm && suspect->has_slots)
		append_text(&fix, "  # and give only those vCPUs a <vcpupin cpuset='%s'>",
			    exam->refuge_list);
	else if (suspect->is_vm)
		append_text(&fix, "  # and put <vcpu cpuset='%s'> in its definition",
			    exam->refuge_list);
	return fix;
}

static void report(struct examination *exam, pid_t pid, const struct suspect *suspect)
{
	char *fix AUTO_FREE = advice(exam, pid, suspect);
	struct thread_status status = { 0 };

	thread_read_status(pid, &status);
	warning(exam, suspect->is_vm ? "ordinary VMs" : "stray threads", fix,
		"process %d (%s) %s on TT cores without slots of its own", pid, status.name,
		suspect->is_vm ? "has vCPUs that may run" : "runs");
}

void check_strays(struct examination *exam)
{
	struct cpus isolated = set_apart_from_threads();
	struct cpus shared = cpus_without(&exam->cores, &isolated);
	DIR *folder CLEANUP(close_folder) = opendir("/proc");
	size_t count = 0;

	for (pid_t pid = next_number(folder); pid > 0; pid = next_number(folder)) {
		struct suspect suspect = examine_process(exam, pid, !cpus_count(&shared));

		if (*suspect.tids && pid != getpid() && !awaits_slots(exam, pid) &&
		    ++count <= MOST_LISTED)
			report(exam, pid, &suspect);
		free_pointed_to(&suspect.tids);
	}
	if (count > MOST_LISTED)
		warning(exam, "stray threads", "tt-vm doctor  # once those above are moved",
			"processes on TT cores without slots of their own, besides those listed: %zu",
			count - MOST_LISTED);
	if (!count)
		all_well(exam, "stray threads", "no ordinary VM or thread is %s the TT cores",
			 cpus_count(&shared) ? "pinned to" : "on");
}
