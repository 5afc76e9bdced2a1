// SPDX-License-Identifier: GPL-2.0-only
/* Makes faulty calls to /dev/ssm, and prints each one's name and errno. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ssm/include/ssm_ioctl.h"

static int device;
static struct ssm_ioc_job jobs[2];
static struct ssm_ioc_task tasks[2];
static struct ssm_ioc_change change;

static void reset(void)
{
	for (int i = 0; i < 2; i++) {
		jobs[i] = (struct ssm_ioc_job){ .core = 2, .deadline = 10, .budget = 1 };
		tasks[i] = (struct ssm_ioc_task){ .period = 10, .nr_jobs = 1, .name = "probe" };
	}
	change = (struct ssm_ioc_change){ (uintptr_t)tasks, (uintptr_t)jobs, 1, .nr_jobs = 1 };
}

static bool call(const char *name, unsigned long command, void *argument)
{
	bool succeeded = !ioctl(device, command, argument);

	dprintf(STDOUT_FILENO, "%s %s\n", name, succeeded ? "OK" : strerrorname_np(errno));
	return succeeded;
}

static void two_tasks(void)
{
	change.nr_tasks = 2;
	change.nr_jobs = 2;
}

#define ADMIT(name, ...) (reset(), __VA_ARGS__, call(name, SSM_IOC_ADMIT, &change))

static void *read_only_copy(void)
{
	void *page = mmap(NULL, sizeof(tasks), PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	memcpy(page, tasks, sizeof(tasks));
	mprotect(page, sizeof(tasks), PROT_READ);
	return page;
}

static void probe_admission(pid_t child)
{
	ADMIT("no-tasks", change.nr_tasks = 0);
	ADMIT("too-many-tasks", change.nr_tasks = UINT32_MAX);
	ADMIT("too-many-jobs", change.nr_jobs = UINT32_MAX);
	ADMIT("job-count-differs", tasks->nr_jobs = UINT32_MAX);
	ADMIT("unknown-flag", change.flags = 0x80);
	ADMIT("unknown-task-flag", tasks->flags = 0x80);
	ADMIT("reserved-field", change.reserved = 1);
	ADMIT("unterminated-name", memset(tasks->name, 'x', sizeof(tasks->name)));
	ADMIT("null-tasks", change.tasks = 0);
	ADMIT("read-only-tasks", change.tasks = (uintptr_t)read_only_copy());
	ADMIT("no-tt-core", jobs->core = 0);
	ADMIT("absurd-core", jobs->core = UINT32_MAX);
	ADMIT("no-period", tasks->period = 0);
	ADMIT("no-budget", jobs->budget = 0);
	ADMIT("offset-wraps", jobs->offset = UINT32_MAX - 3);
	ADMIT("overlapping-windows", tasks->nr_jobs = 2, change.nr_jobs = 2);
	ADMIT("unknown-id", tasks->id = 999999);
	ADMIT("no-such-thread", tasks->binding.tid = 0x3fffff);
	ADMIT("thread-of-another-process", tasks->binding.tid = child, tasks->binding.pid = 1);
	ADMIT("the-caller", tasks->binding.tid = gettid());
	ADMIT("kernel-thread", tasks->binding.tid = 2);
	ADMIT("second-does-not-fit", two_tasks(), tasks->binding.tid = child, jobs[1].budget = 10);
	ADMIT("tried-but-does-not-fit", change.flags = SSM_CHANGE_TRIED, two_tasks(),
	      tasks->binding.tid = child, jobs[1].budget = 10);
	ADMIT("tried-with-no-jobs", change.flags = SSM_CHANGE_TRIED,
	      tasks->nr_jobs = change.nr_jobs = 0);
	ADMIT("one-thread-twice", two_tasks(), tasks[0].binding.tid = child,
	      tasks[1].binding.tid = child);
}

static void probe_other_calls(void)
{
	uint32_t unknown = 999999;

	call("unknown-ioctl", _IO(SSM_IOC_MAGIC, 99), NULL);
	call("null-state", SSM_IOC_STATE, NULL);
	call("no-room-for-state", SSM_IOC_STATE, &(struct ssm_ioc_state){ 0 });
	call("remove-unknown", SSM_IOC_REMOVE,
	     &(struct ssm_ioc_remove){ .ids = (uintptr_t)&unknown, .nr_ids = 1 });
	call("null-losses", SSM_IOC_LOSSES, &(struct ssm_ioc_losses){ .nr_losses = 1 });
	call("too-many-losses", SSM_IOC_LOSSES, &(struct ssm_ioc_losses){ .nr_losses = -1U });
	call("null-accounts", SSM_IOC_ACCOUNTS, &(struct ssm_ioc_accounts){ .nr_accounts = 1 });
	call("too-many-accounts", SSM_IOC_ACCOUNTS,
	     &(struct ssm_ioc_accounts){ .nr_accounts = -1U });
	call("recording-of-no-core", SSM_IOC_RECORDING, &(struct ssm_ioc_recording){ .core = -1U });
	call("bind-unknown", SSM_IOC_BIND, &(struct ssm_ioc_bind){ .id = unknown });
	call("unbind-unknown", SSM_IOC_UNBIND, &unknown);
	reset();
	call("periodic-submit", SSM_IOC_SUBMIT, &change);
}

static void probe_events(pid_t child)
{
	struct pollfd waiting = { .fd = device, .events = POLLIN };
	struct ssm_ioc_event event = { 0 };
	bool admitted =
		ADMIT("valid", tasks->flags = SSM_TASK_TRANSIENT, tasks->binding.tid = child);

	kill(child, SIGKILL);
	while (admitted && event.kind != SSM_IOC_EVENT_UNBOUND && poll(&waiting, 1, 5000) == 1 &&
	       read(device, &event, sizeof(event)) > 0)
		;
	dprintf(STDOUT_FILENO, "event %s\n",
		event.kind == SSM_IOC_EVENT_UNBOUND && event.task == tasks->id ? "OK" : "NONE");
}

int main(void)
{
	pid_t child = fork();

	if (!child)
		return pause();
	device = open("/dev/ssm", O_RDWR);
	probe_admission(child);
	probe_other_calls();
	sched_setscheduler(child, 8, &(struct sched_param){ 0 });
	dprintf(STDOUT_FILENO, "take-the-policy %s\n", strerrorname_np(errno));
	dprintf(STDOUT_FILENO, "policy-afterwards %d\n", sched_getscheduler(child));
	probe_events(child);
	return waitpid(child, NULL, 0) != child;
}
