/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Keeps the judges in step with the promises, which may change at any time.
 *
 * What a judge finds counts only once the agent, asked afterwards, still lists the same promise.
 * So a change leaves a moment unjudged, and no task is held to a promise that it no longer has.
 */
#ifndef VERIFY_AUDIT_H
#define VERIFY_AUDIT_H

#include "model/cpus.h"
#include "verify/thread_watch.h"

#define FEWEST_PERIODS 3
#define NR_STRETCHES 100
/* Further tasks that have ended share one account. */
#define MOST_ENDED_TASKS 256

/* Each outweighs those before it. */
enum verdict { VERDICT_IDLE, VERDICT_KEPT, VERDICT_UNJUDGED, VERDICT_BROKEN };

/* A hundredth of the run. */
struct stretch {
	bool is_judged;
	u64 short_periods;
	u64 worst_response_ns;
};

/* Of all tasks that have had one name. */
struct account {
	char *name;
	struct thread_watch *watch; /* NULL once it has ended */
	struct tally asked; /* awaits the agent's answer */
	struct tally tally;
	struct stretch stretches[NR_STRETCHES];
	json_object *policies; /* the first few that it has had */
	u64 changes;
	u64 deadline_ns; /* its longest */
	u64 tolerance_ns;
	bool on_event;
	bool came_later;
	bool is_listed; /* in the answer that is being read */
	u64 nr_joined; /* tasks that share this account */
	enum verdict joined_verdict;
};

/* What a CPU's last event says of a timer that is set next. */
struct last_event {
	u64 ns;
	pid_t woken; /* from a sleep, by an interrupt */
	pid_t being_woken;
};

struct audit {
	u64 start_ns, length_ns;
	u64 asked_tolerance_ns;
	u64 asked_ns; /* the trace had been read up to here when the agent was last asked */
	u64 blind_until_ns;
	size_t nr_accounts;
	struct account **accounts;
	struct account *shared;
	size_t nr_watches;
	struct thread_watch **watches; /* in the order of their threads' IDs */
	json_object *status; /* the agent's latest */
	/* Sentences, each under a key that keeps it from being repeated. A doubt forbids a pass. */
	json_object *doubts, *remarks;
	pid_t occupants[SSM_MAX_CPUS]; /* -1 if it is not known */
	struct last_event last_events[SSM_MAX_CPUS];
};

struct audit *audit_create(u64 length_ns, u64 asked_tolerance_ns);
void audit_release(struct audit **audit);

/* Events come in the order of their times. */
void audit_take(struct audit *audit, const struct trace_event *event);
/* All events until @ns have come. */
void audit_catch_up(struct audit *audit, u64 ns);
/* The agent is about to be asked, and the trace has been read up to @ns. */
void audit_ask(struct audit *audit, u64 ns);
/* Its answer, which came by @ns. */
void audit_answer(struct audit *audit, json_object *list, json_object *status, u64 ns);
void audit_doubt(struct audit *audit, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);

/* Are its windows each within the tolerance, but too short in all? */
bool account_is_eroded(const struct account *account);
enum verdict account_verdict(const struct account *account);
enum verdict audit_verdict(const struct audit *audit);

#endif /* VERIFY_AUDIT_H */
