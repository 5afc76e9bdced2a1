/* SPDX-License-Identifier: GPL-2.0-only */
/* What one thread was promised. This is all that the judges take from the agent. */
#ifndef VERIFY_PROMISE_H
#define VERIFY_PROMISE_H

#include "model/rate.h"

/* A run this short is the end of an earlier turn, or a stock kernel's way to park a thread. */
#define BRIEF_RUN_NS 50000

enum thread_role { OF_PROGRAM, VCPU_OF_VM, IO_OF_VM };

struct promise {
	u32 task_id;
	pid_t tid;
	bool on_event;
	bool is_vcpu;
	bool may_yield; /* it is time-triggered, and no VM's */
	bool in_background; /* it may use spare slots too */
	struct period period;
	u32 nr_jobs;
	struct ssm_job_spec *jobs;
	u64 first_release;
	s64 origin_ns; /* the earliest that a core may switch for slot 0 */
	u64 slot_ns;
	u64 dispatch_ns;
	u64 tolerance_ns; /* for each turn */
};

/* Half a grain, past which the manual calls a turn missed, unless @asked_ns is not 0. */
u64 tolerance_on_host(json_object *status, u64 asked_ns);
/* From a periodic task of the agent's "list", and its "status". */
void promise_read(struct promise *promise, json_object *task, enum thread_role role,
		  json_object *status, u64 asked_tolerance_ns);
void promise_release(struct promise *promise);
bool promises_equal(const struct promise *a, const struct promise *b);
bool promise_has_core(const struct promise *promise, u32 cpu);
/* Must it leave its core in every period? */
bool promise_has_pauses(const struct promise *promise);

static inline u64 slot_start_ns(const struct promise *promise, u64 slot)
{
	return (u64)promise->origin_ns + slot * promise->slot_ns;
}

/* The first slot that begins at @ns or later. */
static inline u64 slot_from_ns(const struct promise *promise, u64 ns)
{
	s64 since = (s64)ns - promise->origin_ns;

	return since > 0 ? ((u64)since + promise->slot_ns - 1) / promise->slot_ns : 0;
}

/* "5ms in every 10ms, on core 2" */
char *promise_text(const struct promise *promise);

#endif /* VERIFY_PROMISE_H */
