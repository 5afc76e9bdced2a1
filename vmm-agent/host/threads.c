// SPDX-License-Identifier: GPL-2.0-only
#include "host/threads.h"

#include <errno.h>
#include <sched.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "device/device.h"
#include "model/set_apart.h"

/* A thread may start another just before it is moved, so the list is read until it is clean. */
#define MAX_PASSES 8

/* libvirt enforces each pin with a cgroup of the thread's own. */
static int widen_cpuset(pid_t tid, const struct cpus *cpus)
{
	char *source AUTO_FREE = format_text("/proc/%d/cpuset", tid);
	char *group AUTO_FREE = read_file(source), *list AUTO_FREE = cpus_text(cpus);
	const char *leaf = group ? strrchr(group, '/') : NULL;
	char *path AUTO_FREE = NULL;

	/* KVM starts helper threads from a vCPU's, so they are born in its cgroup. */
	if (leaf && text_starts_with(leaf, "/vcpu")) {
		char *id AUTO_FREE = format_text("%d", tid);

		path = format_text("/sys/fs/cgroup%.*s/emulator/cgroup.threads",
				   (int)(leaf - group), group);
		return write_file(path, id);
	}
	if (!leaf || (strcmp(leaf, "/emulator") != 0 && !text_starts_with(leaf, "/iothread"))) {
		errno = EINVAL;
		return -1;
	}
	path = format_text("/sys/fs/cgroup%s/cpuset.cpus", group);
	return write_file(path, list);
}

static int set_affinity(pid_t tid, const struct cpus *cpus)
{
	return sched_setaffinity(tid, sizeof(*cpus), (const cpu_set_t *)cpus);
}

/* Returns 1 if it moved the thread, 0 if there was no need, and -1 with errno. */
static int confine(pid_t tid, const struct cpus *cores)
{
	struct cpus allowed = cpus_of_thread(tid), housekeeping, others;

	if (!cpus_overlap(&allowed, cores))
		return 0;
	housekeeping = cpus_for_housekeeping(cores);
	/* The host itself runs on the TT cores. */
	if (!cpus_count(&housekeeping))
		return 0;
	others = cpus_in_both(&allowed, &housekeeping);
	if (!cpus_count(&others))
		others = housekeeping;
	/* Out of a vCPU's cgroup, and then perhaps out of the emulator's pin. */
	for (int widened = 0; set_affinity(tid, &others) && errno != ESRCH; widened++) {
		if (widened == 2 || widen_cpuset(tid, &others))
			return -1;
	}
	return 1;
}

static bool may_stay(const struct vm *vm, pid_t tid, const struct schedule *schedule)
{
	const struct cpus *cores = &schedule->platform.cores;

	for (u32 id = 0; id < vm->nr_vcpus; id++) {
		const struct cpus *pin = &vm->vcpus[id].pin;
		struct cpus others = cpus_without(pin, cores);

		if (vm->vcpus[id].tid == tid && cpus_count(pin) && !cpus_count(&others))
			return true;
	}
	return schedule_find_thread(schedule, tid);
}

/* The outermost cgroup of the thread's that allows none of @cpus, or NULL. */
static char *find_narrow_cgroup(pid_t tid, const struct cpus *cpus)
{
	char *source AUTO_FREE = format_text("/proc/%d/cpuset", tid);
	char *group AUTO_FREE = read_file(source);

	for (int length = 0; group && group[length];) {
		char *path AUTO_FREE = NULL;
		struct cpus allowed, usable;

		length += 1 + (int)strcspn(group + length + 1, "/");
		path = format_text("/sys/fs/cgroup%.*s/cpuset.cpus.effective", length, group);
		allowed = cpus_from_file(path);
		usable = cpus_in_both(&allowed, cpus);
		if (cpus_count(&allowed) && !cpus_count(&usable))
			return format_text("%.*s", length, group);
	}
	return NULL;
}

static int explain_stuck_thread(pid_t tid, const struct cpus *cores, struct error *error)
{
	int cause = errno;
	struct cpus housekeeping = cpus_for_housekeeping(cores);
	char *group AUTO_FREE = find_narrow_cgroup(tid, &housekeeping);
	char *list AUTO_FREE = cpus_text(&housekeeping);

	if (!group)
		return failed(
			error,
			"QEMU's thread %d starves on the TT cores, and moving it fails with '%s'; move it to CPUs %s",
			tid, strerror(cause), list);
	return failed(
		error,
		"QEMU's own threads starve on the TT cores, because the cgroup %.400s allows none of the host's housekeeping CPUs, %s; add one to its cpuset.cpus, which is AllowedCPUs= in systemd",
		group, list);
}

bool threads_are_astray(pid_t vcpu, const struct cpus *cores)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", vcpu);
	DIR *folder CLEANUP(close_folder) = opendir(path);
	pid_t main_thread = next_number(folder);
	struct cpus cpus;

	if (main_thread <= 0)
		return false;
	cpus = cpus_of_thread(main_thread);
	if (!cpus_overlap(&cpus, cores))
		return false;
	cpus = cpus_for_housekeeping(cores);
	return cpus_count(&cpus);
}

int threads_confine(const struct vm *vm, const struct cpus *cores, struct error *error)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", vm->pid);
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	bool moved = true;
	int result = 0;

	/* Afresh, for the threads that have just been bound. */
	if (schedule_read(&schedule, error))
		return -1;
	for (int pass = 0; moved && pass < MAX_PASSES; pass++) {
		DIR *folder CLEANUP(close_folder) = opendir(path);

		moved = false;
		for (pid_t tid = next_number(folder); tid > 0; tid = next_number(folder)) {
			int outcome = may_stay(vm, tid, &schedule) ? 0 : confine(tid, cores);

			moved |= outcome > 0;
			if (outcome < 0 && !result)
				result = explain_stuck_thread(tid, cores, error);
		}
	}
	return result;
}

/* Among the processes with a higher ID than QEMU's, or else a lower. Returns 0 if it is not there. */
static pid_t find_timer_thread(pid_t qemu, bool higher)
{
	char *wanted AUTO_FREE = format_text("kvm-pit/%d", qemu);
	DIR *folder CLEANUP(close_folder) = opendir("/proc");

	for (pid_t pid = next_number(folder); pid > 0; pid = next_number(folder)) {
		char *path AUTO_FREE = NULL, *name AUTO_FREE = NULL;

		if ((pid > qemu) != higher)
			continue;
		path = format_text("/proc/%d/comm", pid);
		name = read_file(path);
		if (name && !strcmp(name, wanted))
			return pid;
	}
	return 0;
}

void threads_confine_timer(const struct vm *vm, const struct cpus *cores)
{
	/* It starts just after QEMU, so this reads few names however many VMs there are. */
	pid_t timer = find_timer_thread(vm->pid, true) ?: find_timer_thread(vm->pid, false);

	if (timer)
		confine(timer, cores);
}
