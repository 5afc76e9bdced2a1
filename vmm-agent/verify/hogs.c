// SPDX-License-Identifier: GPL-2.0-only
#include "verify/hogs.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"

#define CGROUPS "/sys/fs/cgroup/"
#define SWEPT_BYTES (32UL << 20)
#define CACHE_LINE 64
#define LINES_BETWEEN_PAUSES 64
/* The highest against which each dispatcher keeps the whole promise. */
#define PRIORITY 99
#define STOCK_PRIORITY 97

/* An emulator that runs all CPUs on one thread needs this to go on to the next. */
static void relax(void)
{
#if defined(__x86_64__)
	__builtin_ia32_pause();
#elif defined(__aarch64__)
	__asm__ volatile("yield");
#endif
}

static _Noreturn void sweep(pid_t parent, volatile char *memory, size_t start)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != parent)
		_exit(0);
	prctl(PR_SET_NAME, "tt-vm-hog");
	for (size_t line = start;; line++) {
		memory[line * CACHE_LINE % SWEPT_BYTES]++;
		if (line % LINES_BETWEEN_PAUSES == 0)
			relax();
	}
}

static bool joins_if_it_has(const char *cgroup, u32 cpu, pid_t pid)
{
	char *allowed AUTO_FREE = format_text(CGROUPS "%s/cpuset.cpus.effective", cgroup);
	char *members AUTO_FREE = format_text(CGROUPS "%s/cgroup.procs", cgroup);
	char *text AUTO_FREE = format_text("%d", pid);
	struct cpus cpus = cpus_from_file(allowed);

	return cpus_has(&cpus, cpu) && !write_file(members, text);
}

/* The root cgroup is outside the fence, but an isolated partition takes its CPUs from it. */
static void join_cgroup_with(u32 cpu, pid_t pid)
{
	DIR *folder CLEANUP(close_folder) = opendir(CGROUPS);
	struct dirent *entry;

	if (!folder || joins_if_it_has(".", cpu, pid))
		return;
	while ((entry = readdir(folder)) && !joins_if_it_has(entry->d_name, cpu, pid))
		continue;
}

static int pin(pid_t pid, u32 cpu)
{
	struct cpus one = { 0 };

	cpus_add(&one, cpu);
	if (!sched_setaffinity(pid, sizeof(one), (const cpu_set_t *)&one))
		return 0;
	join_cgroup_with(cpu, pid);
	return sched_setaffinity(pid, sizeof(one), (const cpu_set_t *)&one);
}

/* A real-time hog would hang a host that has no housekeeping or no other CPU. */
static int priority_for(json_object *status, const struct cpus *online, const struct cpus *cores)
{
	if (!json_int(json_get(status, "housekeeping"), "budget") ||
	    cpus_count(online) == cpus_count(cores))
		return 0;
	return strcmp(json_string(status, "dispatcher"), "stock") ? PRIORITY : STOCK_PRIORITY;
}

static int start_hog(struct hogs *hogs, u32 cpu, int priority, char *memory, struct error *error)
{
	pid_t parent = getpid(), pid = fork();

	if (pid < 0)
		return failed_by(error, errno, "cannot start a hog");
	/* Each begins elsewhere, so that it does not find the last one's lines. */
	if (!pid)
		sweep(parent, memory, cpu * (SWEPT_BYTES / CACHE_LINE / 7));
	hogs->pids[hogs->count++] = pid;
	/* In this order, since it inherits the policy of a command that was started with chrt. */
	if (sched_setscheduler(pid, SCHED_OTHER, &(struct sched_param){ 0 }) || pin(pid, cpu) ||
	    (priority && sched_setscheduler(pid, SCHED_FIFO, &(struct sched_param){ priority })))
		return failed_by(error, errno, "cannot put a hog on CPU %u", cpu);
	return 0;
}

int hogs_start(struct hogs *hogs, json_object *status, struct error *error)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online"), cores = { 0 };
	int result = 0;
	char *memory;

	if (cpus_read(status, "cores", &cores, error))
		return -1;
	memory = mmap(NULL, SWEPT_BYTES, PROT_READ | PROT_WRITE,
		      MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	if (memory == MAP_FAILED)
		return failed_by(error, errno, "cannot make room for the hogs");
	hogs->pids = allocate(cpus_count(&online), sizeof(*hogs->pids));
	hogs->priority = priority_for(status, &online, &cores);
	for_each_cpu(cpu, &online)
		result = result ?:
				  start_hog(hogs, cpu, cpus_has(&cores, cpu) ? hogs->priority : 0,
					    memory, error);
	munmap(memory, SWEPT_BYTES);
	return result;
}

bool hogs_are_alive(const struct hogs *hogs)
{
	for (size_t i = 0; i < hogs->count; i++) {
		siginfo_t ended = { 0 };

		if (waitid(P_PID, (id_t)hogs->pids[i], &ended, WEXITED | WNOHANG | WNOWAIT) ||
		    ended.si_pid)
			return false;
	}
	return true;
}

void hogs_release(struct hogs *hogs)
{
	struct cpus here = cpus_of_thread(0);

	/* On a TT core that is fully booked, a hog would never get to die. */
	for (size_t i = 0; i < hogs->count; i++) {
		kill(hogs->pids[i], SIGKILL);
		sched_setaffinity(hogs->pids[i], sizeof(here), (const cpu_set_t *)&here);
	}
	for (size_t i = 0; i < hogs->count; i++)
		waitpid(hogs->pids[i], NULL, 0);
	free(hogs->pids);
	*hogs = (struct hogs){ 0 };
}
