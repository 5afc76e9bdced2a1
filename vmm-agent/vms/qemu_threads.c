// SPDX-License-Identifier: GPL-2.0-only
#include "vms/qemu_threads.h"

#include <errno.h>
#include <string.h>

#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "device/device.h"
#include "host/confinement.h"
#include "model/set_apart.h"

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

bool qemu_threads_are_astray(pid_t vcpu, const struct cpus *cores)
{
	pid_t main_thread = thread_process(vcpu);
	struct cpus cpus;

	if (!main_thread)
		return false;
	cpus = cpus_of_thread(main_thread);
	if (!cpus_overlap(&cpus, cores))
		return false;
	cpus = cpus_for_housekeeping(cores);
	return cpus_count(&cpus);
}

int qemu_threads_confine(const struct vm *vm, const struct cpus *cores, struct error *error)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", vm->pid);
	struct schedule schedule CLEANUP(schedule_release) = { 0 };
	bool moved = true;
	int result = 0;

	/* Afresh, for the threads that have just been bound. */
	if (schedule_read(&schedule, error))
		return -1;
	for (int pass = 0; moved && pass < MAX_CONFINING_PASSES; pass++) {
		DIR *folder CLEANUP(close_folder) = opendir(path);

		moved = false;
		for (pid_t tid = next_number(folder); tid > 0; tid = next_number(folder)) {
			int outcome;

			if (may_stay(vm, tid, &schedule))
				continue;
			outcome = confine_thread(tid, cores, widen_cpuset);
			moved |= outcome > 0;
			if (outcome < 0 && !result)
				result = confinement_explain("QEMU's", tid, cores, error);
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

void qemu_threads_confine_timer(const struct vm *vm, const struct cpus *cores)
{
	/* It starts just after QEMU, so this reads few names however many VMs there are. */
	pid_t timer = find_timer_thread(vm->pid, true) ?: find_timer_thread(vm->pid, false);

	if (timer)
		confine_thread(timer, cores, widen_cpuset);
}
