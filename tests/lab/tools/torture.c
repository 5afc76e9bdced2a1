// SPDX-License-Identifier: GPL-2.0-only
/*
 * torture SEED OPERATIONS: several processes admit, remove, bind, kill, switch, change
 * affinities, unplug CPUs, step the clock and reload the module, all at once. Their victims
 * fork, yield, sleep and fight over PI futexes and kernel locks. Calls may fail; the kernel
 * may not.
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ssm/include/ssm_ioctl.h"

#define SCHED_TT 8
#define NR_TORTURERS 3
#define VICTIMS_EACH 3
#define LAB_CPUS 4
#define FIRST_TT_CORE 2
#define MAX_TASKS 64
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

struct shared {
	pthread_mutex_t locks[2];
	int pipe[2];
	pid_t victims[NR_TORTURERS * VICTIMS_EACH];
	pthread_mutex_t deadline_or_unplugging;
	pthread_mutex_t starting;
	volatile uint32_t unit; /* slots that come to a few milliseconds */
	bool had_deadline[1 << 16]; /* by the low bits of the PID */
	volatile bool module_wanted;
	long tried[32], done[32];
};

static struct shared *shared;
static pid_t *own_victims;

static uint32_t below(uint32_t limit)
{
	return (uint32_t)lrand48() % limit;
}

static bool put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	bool written = fd >= 0 && write(fd, text, strlen(text)) >= 0;

	close(fd);
	return written;
}

static void hold_lock(size_t index)
{
	int outcome = pthread_mutex_lock(&shared->locks[index]);

	if (outcome == EOWNERDEAD)
		pthread_mutex_consistent(&shared->locks[index]);
	else if (outcome)
		return;
	for (volatile uint32_t i = below(200000); i; i--)
		;
	if (!below(8))
		usleep(below(2000));
	if (index + 1 < COUNT(shared->locks) && below(2))
		hold_lock(index + 1);
	pthread_mutex_unlock(&shared->locks[index]);
}

static void *do_nothing(void *unused)
{
	return NULL;
}

static void live_as_victim(void)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (;;) {
		uint32_t choice = below(100);
		pthread_t thread;
		char byte = 0;

		if (choice < 30)
			hold_lock(below(COUNT(shared->locks)));
		else if (choice < 35)
			sched_yield();
		else if (choice < 65)
			usleep(below(20000));
		else if (choice == 65 && !pthread_create(&thread, NULL, do_nothing, NULL))
			pthread_join(thread, NULL);
		else if ((choice == 66 && (waitpid(-1, NULL, WNOHANG), !fork())) ||
			 (choice == 67 && !below(20)))
			_exit(0);
		else if (write(shared->pipe[1], &byte, 1) > 0 &&
			 read(shared->pipe[0], &byte, 1) < 0)
			usleep(1);
	}
}

static void start_victim(pid_t *victim)
{
	long seed = lrand48();
	pid_t pid = fork();

	if (!pid) {
		srand48(seed);
		live_as_victim();
	}
	*victim = pid;
}

static pid_t any_victim(void)
{
	pid_t victim = shared->victims[below(COUNT(shared->victims))];

	/* 0 would mean the caller, or its whole group. */
	return victim > 0 ? victim : own_victims[0];
}

static bool call(unsigned long command, void *argument)
{
	int fd = shared->module_wanted ? -1 : open("/dev/ssm", O_RDWR);
	bool done = fd >= 0 && !ioctl(fd, command, argument);

	close(fd);
	return done;
}

static uint32_t any_task(void)
{
	static struct ssm_ioc_task tasks[MAX_TASKS];
	static struct ssm_ioc_job jobs[4 * MAX_TASKS];
	static struct ssm_ioc_core cores[LAB_CPUS];
	struct ssm_ioc_state state = { (uintptr_t)cores, (uintptr_t)tasks, (uintptr_t)jobs,
				       LAB_CPUS,	 MAX_TASKS,	   .nr_jobs = COUNT(jobs) };

	return call(SSM_IOC_STATE, &state) && state.nr_tasks ? tasks[below(state.nr_tasks)].id : 1;
}

static bool change(unsigned long command, uint32_t id)
{
	static const uint32_t periods[] = { 4, 5, 10, 20 };
	uint32_t unit = shared->unit, half = periods[below(COUNT(periods))] * unit / 2;
	uint32_t period = 2 * half + (below(2) ? 0 : 1 + below(unit));
	struct ssm_ioc_task task = { id, below(SSM_TASK_FLAGS + 1), period,
				     .nr_jobs = 1 + below(2) };
	struct ssm_ioc_job jobs[2];
	struct ssm_ioc_change request = { (uintptr_t)&task, (uintptr_t)jobs, .nr_tasks = 1 };

	for (uint32_t i = 0; i < 2; i++)
		jobs[i] = (struct ssm_ioc_job){ FIRST_TT_CORE + below(LAB_CPUS - FIRST_TT_CORE),
						i * half, half, 1 + below(2 * unit) };
	if (task.flags & SSM_TASK_EVENT)
		task.nr_jobs = 1;
	if (command == SSM_IOC_SUBMIT) {
		task.period = 0;
		task.nr_jobs = 1;
		task.flags &= ~SSM_TASK_EVENT;
	} else if (command == SSM_IOC_SWITCH && !below(4)) {
		task.nr_jobs = 0;
	}
	task.binding.tid = id || !below(4) ? 0 : any_victim();
	task.binding.flags = below((SSM_BIND_FLAGS | SSM_BIND_KEEP_LABEL) + 1);
	request.nr_jobs = task.nr_jobs;
	return call(command, &request);
}

static bool admit(void)
{
	return change(SSM_IOC_ADMIT, 0);
}

static bool submit(void)
{
	return change(SSM_IOC_SUBMIT, below(2) ? any_task() : 0);
}

static bool switch_table(void)
{
	return change(SSM_IOC_SWITCH, any_task());
}

static bool remove_task(void)
{
	uint32_t id = any_task();

	return call(SSM_IOC_REMOVE, &(struct ssm_ioc_remove){ .ids = (uintptr_t)&id, .nr_ids = 1 });
}

static bool bind_task(void)
{
	return call(SSM_IOC_BIND,
		    &(struct ssm_ioc_bind){ .id = any_task(),
					    .binding.tid = any_victim(),
					    .binding.flags = below(8) ? 0 : SSM_BIND_RELABEL });
}

static bool unbind_task(void)
{
	uint32_t id = any_task();

	return call(SSM_IOC_UNBIND, &id);
}

static bool signal_victim(void)
{
	static const int signals[] = { SIGKILL, SIGTERM, SIGQUIT, SIGSTOP };
	pid_t victim = any_victim();
	bool sent = !kill(victim, signals[below(COUNT(signals))]);

	kill(victim, SIGCONT);
	return sent;
}

static bool change_affinity(void)
{
	unsigned long mask = 1 + below((1U << LAB_CPUS) - 1);

	return !syscall(SYS_sched_setaffinity, any_victim(), sizeof(mask), &mask);
}

static bool change_cpuset(void)
{
	static const char *const lists[] = { "0-3", "0-1", "0", "1-2", "0,3" };
	char pid[16];

	snprintf(pid, sizeof(pid), "%d", any_victim());
	if (below(2))
		return put("/sys/fs/cgroup/torture/cpuset.cpus", lists[below(COUNT(lists))]);
	return put(below(2) ? "/sys/fs/cgroup/torture/cgroup.procs" : "/sys/fs/cgroup/cgroup.procs",
		   pid);
}

static bool change_policy(void)
{
	static const uint32_t policies[] = { SCHED_OTHER, SCHED_BATCH, SCHED_FIFO, SCHED_DEADLINE };
	struct {
		uint32_t size, policy;
		uint64_t flags;
		uint32_t nice, priority;
		uint64_t runtime, deadline, period;
	} attributes = { sizeof(attributes), policies[below(COUNT(policies))], .flags = 1 };
	pid_t victim = any_victim();
	bool changed;

	attributes.priority = attributes.policy == SCHED_FIFO;
	if (attributes.policy == SCHED_DEADLINE) {
		/* Linux 6.12 can throttle a thread for ever that leaves this policy and returns. */
		if (__sync_lock_test_and_set(&shared->had_deadline[(uint16_t)victim], true))
			return false;
		attributes.runtime = 2000000;
		attributes.deadline = 50000000;
	}
	if (pthread_mutex_trylock(&shared->deadline_or_unplugging))
		return false;
	changed = !syscall(SYS_sched_setattr, victim, &attributes, 0);
	pthread_mutex_unlock(&shared->deadline_or_unplugging);
	return changed;
}

/* Linux 6.12 moves a throttled one off a dying CPU even while it has migration disabled. */
static bool end_deadline_policies(void)
{
	bool ended = true;

	for (size_t i = 0; i < COUNT(shared->victims); i++) {
		pid_t victim = shared->victims[i];

		if ((sched_getscheduler(victim) & ~SCHED_RESET_ON_FORK) == SCHED_DEADLINE)
			ended &= !sched_setscheduler(victim, SCHED_OTHER,
						     &(struct sched_param){ 0 });
	}
	return ended;
}

static bool plug_cpu(void)
{
	bool stock = sched_get_priority_max(SCHED_TT) < 0, unplugged;
	char path[64];

	/* On a stock kernel no CPU can go or come while the schedule runs. */
	if (stock && below(2))
		put("/sys/kernel/ssm/state", "stopped");
	snprintf(path, sizeof(path), "/sys/devices/system/cpu/cpu%u/online",
		 below(4) ? 1 : FIRST_TT_CORE + below(LAB_CPUS - FIRST_TT_CORE));
	pthread_mutex_lock(&shared->deadline_or_unplugging);
	unplugged = end_deadline_policies() && put(path, "0");
	while (!put(path, "1") && unplugged && stock)
		put("/sys/kernel/ssm/state", "stopped");
	pthread_mutex_unlock(&shared->deadline_or_unplugging);
	return unplugged;
}

static bool start_schedule(void)
{
	static const struct choice {
		const char *slot_ns, *housekeeping[2];
		uint32_t unit;
	} choices[] = { { "2000000", { "1 20", "1 4" }, 1 },
			{ "5000000", { "1 20", "1 4" }, 1 },
			{ "1000", { "3000 60000", "2000 8000" }, 2000 },
			{ "1000", { "6000 60000", "5000 20000" }, 5000 } };
	const struct choice *choice = &choices[below(COUNT(choices))];
	bool started;

	/* The slot and the housekeeping must go together. */
	pthread_mutex_lock(&shared->starting);
	started = put("/sys/kernel/ssm/slot_ns", choice->slot_ns) &&
		  put("/sys/kernel/ssm/housekeeping", choice->housekeeping[below(2)]) &&
		  put("/sys/kernel/ssm/manager", below(2) ? "central" : "local") &&
		  put("/sys/kernel/ssm/clock", below(2) ? "monotonic" : "tai") &&
		  put("/sys/kernel/ssm/cores", "2-3") && put("/sys/kernel/ssm/state", "running");
	if (started)
		shared->unit = choice->unit;
	pthread_mutex_unlock(&shared->starting);
	return started;
}

/* Only for a moment, since the other operations count on two CPUs of the host's own. */
static bool grow_schedule(void)
{
	static const char *const cpus[] = { "1", "1", "1", "2", "99" };
	bool added;

	pthread_mutex_lock(&shared->starting);
	added = put("/sys/kernel/ssm/add_core", cpus[below(COUNT(cpus))]);
	if (added) {
		usleep(20000);
		put("/sys/kernel/ssm/state", "stopped");
	}
	pthread_mutex_unlock(&shared->starting);
	return added && start_schedule();
}

static bool restart_schedule(void)
{
	return put("/sys/kernel/ssm/state", "stopped") && start_schedule();
}

static bool unload(const char *name)
{
	for (int i = 0; i < 100; i++) {
		if (!syscall(SYS_delete_module, name, 0))
			return true;
		if (errno == ENOENT)
			break;
		usleep(10000);
	}
	return false;
}

static void load(const char *path)
{
	int fd = open(path, O_RDONLY);

	syscall(SYS_finit_module, fd, "", 0);
	close(fd);
}

static bool reload_module(void)
{
	bool unloaded;

	shared->module_wanted = true;
	unloaded = unload("ssm") && (access("/lab/tt_stock.ko", F_OK) || unload("tt_stock"));
	load("/lab/tt_stock.ko");
	load("/lab/ssm.ko");
	start_schedule();
	shared->module_wanted = false;
	return unloaded;
}

static bool step_clock(void)
{
	struct timex step = { ADJ_SETOFFSET, .time = { (time_t)below(3) - 1, below(1000000) } };

	return adjtimex(&step) >= 0;
}

static bool let_slots_pass(void)
{
	start_schedule();
	return !usleep(below(20000));
}

static const struct operation {
	const char *name;
	bool (*run)(void);
	uint32_t per_thousand;
} operations[] = {
	{ "admit", admit, 170 },	 { "submit", submit, 80 },
	{ "switch", switch_table, 70 },	 { "remove", remove_task, 70 },
	{ "bind", bind_task, 150 },	 { "unbind", unbind_task, 50 },
	{ "signal", signal_victim, 40 }, { "affinity", change_affinity, 80 },
	{ "cpuset", change_cpuset, 40 }, { "policy", change_policy, 60 },
	{ "hotplug", plug_cpu, 5 },	 { "restart", restart_schedule, 4 },
	{ "reload", reload_module, 3 },	 { "step", step_clock, 3 },
	{ "wait", let_slots_pass, 168 }, { "add-core", grow_schedule, 7 },
};

static void operate(void)
{
	uint32_t choice = below(1000);
	size_t index = 0;

	/* Without the module most operations fail at once, which tests nothing. */
	while (shared->module_wanted)
		usleep(10000);

	while (choice >= operations[index].per_thousand)
		choice -= operations[index++].per_thousand;
	/* However short the run, it stays with the rare ones until each has worked once. */
	for (size_t i = 0; shared->tried[0] > 100 && i < COUNT(operations); i++) {
		if (!shared->done[i] && !below(4))
			index = i;
	}
	__sync_fetch_and_add(&shared->tried[index], 1);
	__sync_fetch_and_add(&shared->done[index], operations[index].run());
}

static void torture(size_t number, long seed, long count)
{
	/* Above the victims that become SCHED_FIFO. */
	sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 2 });
	srand48(seed * NR_TORTURERS + (long)number);
	own_victims = &shared->victims[number * VICTIMS_EACH];
	while (count--) {
		for (size_t i = 0; i < VICTIMS_EACH; i++) {
			if (own_victims[i] <= 0 || waitpid(own_victims[i], NULL, WNOHANG))
				start_victim(&own_victims[i]);
		}
		operate();
	}
	for (size_t i = 0; i < VICTIMS_EACH; i++)
		kill(own_victims[i], SIGKILL);
	while (wait(NULL) > 0)
		;
	_exit(0);
}

static bool set_up(void)
{
	pthread_mutexattr_t attributes;

	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		      0);
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
	for (size_t i = 0; i < COUNT(shared->locks); i++)
		pthread_mutex_init(&shared->locks[i], &attributes);
	pthread_mutex_init(&shared->deadline_or_unplugging, &attributes);
	pthread_mutex_init(&shared->starting, &attributes);
	put("/sys/fs/cgroup/cgroup.subtree_control", "+cpuset");
	mkdir("/sys/fs/cgroup/torture", 0755);
	return !pipe2(shared->pipe, O_NONBLOCK) && restart_schedule();
}

int main(int argc, char **argv)
{
	int status, failed = 0;

	if (argc != 3 || !set_up())
		return 2;
	for (size_t i = 0; i < NR_TORTURERS; i++) {
		if (!fork())
			torture(i, strtol(argv[1], NULL, 10),
				(strtol(argv[2], NULL, 10) + NR_TORTURERS - 1) / NR_TORTURERS);
	}
	while (wait(&status) > 0)
		failed |= status;
	for (size_t i = 0; i < COUNT(operations); i++)
		printf("%s %ld %ld\n", operations[i].name, shared->tried[i], shared->done[i]);
	return failed != 0;
}
