/* SPDX-License-Identifier: GPL-2.0-only */
/* Follows one thread through the trace, and tells its promise's judge what it does. */
#ifndef VERIFY_THREAD_WATCH_H
#define VERIFY_THREAD_WATCH_H

#include "verify/response_judge.h"
#include "verify/window_judge.h"

struct alarm {
	u64 timer; /* its address */
	u64 expires_ns;
	bool is_set; /* it has not served yet */
};

struct thread_watch {
	struct promise promise;
	u64 not_before_ns;
	bool is_known; /* what it is doing; nothing is judged until then */
	struct doing doing;
	u64 since_ns;
	/* What /proc said at @probed_ns, if no event has outdated it. 0 otherwise. */
	u64 probed_ns;
	enum activity probed;
	struct alarm alarm; /* the one that it set last */
	u64 sent_ns; /* of a wake-up that is on its way to it, or 0 */
	struct tally tally;
	union {
		struct window_judge windows;
		struct response_judge responses;
	};
};

/* Takes the promise over. */
struct thread_watch *watch_create(struct promise promise, u64 not_before_ns);
void watch_destroy(struct thread_watch *watch);

/* From @ns on, the thread is doing this. */
void watch_change(struct thread_watch *watch, u64 ns, struct doing doing);
/* Of an event whose current thread this is, and of one that wakes it or switches to it. */
void watch_as_current(struct thread_watch *watch, const struct trace_event *event);
void watch_as_object(struct thread_watch *watch, const struct trace_event *event);
void watch_as_timers_owner(struct thread_watch *watch, const struct trace_event *event);
/* There has been no further event until @ns. */
void watch_catch_up(struct thread_watch *watch, u64 ns);
/* After a loss of events. Drops the tally. */
void watch_forget(struct thread_watch *watch);

#endif /* VERIFY_THREAD_WATCH_H */
