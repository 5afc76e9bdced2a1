// SPDX-License-Identifier: GPL-2.0-only
#include "device/failure.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>

#include "base/process.h"
#include "device/control.h"
#include "device/device.h"

/* As /proc shows it. */
#define DEADLINE_PRIORITY (-101)

int failure_check_not_own(pid_t tid, struct error *error)
{
	if (tid > 0 && !tgkill(getpid(), tid, 0))
		return invalid(error, "thread %d is the agent's own", tid);
	return 0;
}

int failure_check_thread_in(const struct schedule *schedule, pid_t tid, struct error *error)
{
	const struct admitted *task = schedule_find_thread(schedule, tid);
	struct thread_status thread;

	if (!thread_read_status(tid, &thread) || thread.is_exiting)
		return failed(error, "thread %d has ended", tid);
	if (thread.is_kernel)
		return failed(
			error,
			"thread %d is a kernel thread; only a program's threads can be given slots",
			tid);
	if (task)
		return failed(error, "thread %d is bound already, to task '%s'; %s", tid,
			      task->info->name,
			      task->info->period ? "a thread can have only one task" :
						   "try again when that job is over");
	if (thread.policy == SCHED_DEADLINE)
		return failed(error, "thread %d is SCHED_DEADLINE; run 'chrt -o -p 0 %d' first",
			      tid, tid);
	if (thread.priority == DEADLINE_PRIORITY)
		return failed(
			error,
			"thread %d holds a lock that a SCHED_DEADLINE thread waits for; try again when it has let go",
			tid);
	return 0;
}

int failure_check_thread(pid_t tid, struct error *error)
{
	struct schedule schedule CLEANUP(schedule_release) = { 0 };

	/* If this fails it is empty, and the other causes can still be found. */
	schedule_read(&schedule, error);
	return failure_check_thread_in(&schedule, tid, error);
}

static const char *cause_and_fix(int cause)
{
	switch (cause) {
	case ESRCH:
		return "the thread has just ended";
	case ENOENT:
		return "the task has just ended; try again";
	case EBUSY:
		return "the thread's Linux scheduling policy was being changed at the same moment; try again";
	case EAGAIN:
		return "slots kept passing faster than the change could be made; try again when the host is less busy";
	case ENOMEM:
		return "the kernel is out of memory; free some and try again";
	case EACCES:
	case EPERM:
		return "the agent is not allowed to; run tt-vmd as root, with CAP_SYS_NICE";
	case EINVAL:
	case ENOTTY:
		return "the ssm module does not understand the request; load the one that came with this tt-vmd";
	default:
		return NULL;
	}
}

int failure_explain(int cause, const char *action, struct error *error)
{
	if (!cause)
		return 0;
	if (control_check_module(error))
		return -1;
	if (cause == ENXIO)
		return failed(
			error,
			"the schedule is stopped; restart tt-vmd, whose log gives the reason if it cannot start it");
	if (cause == ENOENT && access("/dev/ssm", F_OK))
		return failed(
			error,
			"/dev/ssm is missing, though the module is loaded; mount devtmpfs on /dev");
	if (!cause_and_fix(cause))
		return failed_by(error, cause, "cannot %s", action);
	return failed(error, "cannot %s: %s", action, cause_and_fix(cause));
}
