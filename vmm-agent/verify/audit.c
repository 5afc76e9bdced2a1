// SPDX-License-Identifier: GPL-2.0-only
#include "verify/audit.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_POLICIES 8
#define MOST_SENTENCES 32
/* Between two events of one interrupt or one wake-up. */
#define LONGEST_STEP_NS 20000

struct answer {
	json_object *status;
	u64 ns;
	json_object *by_name; /* the accounts' places */
};

static struct account *add_account(struct audit *audit, const char *name)
{
	struct account *account = allocate(1, sizeof(*account));

	account->name = copy_text(name);
	account->policies = json_object_new_array();
	audit->accounts = grow(audit->accounts, audit->nr_accounts, sizeof(struct account *));
	audit->accounts[audit->nr_accounts++] = account;
	return account;
}

static void destroy_account(struct account *account)
{
	watch_destroy(account->watch);
	json_object_put(account->policies);
	free(account->name);
	free(account);
}

struct audit *audit_create(u64 length_ns, u64 asked_tolerance_ns)
{
	struct audit *audit = allocate(1, sizeof(*audit));

	audit->length_ns = length_ns;
	audit->asked_tolerance_ns = asked_tolerance_ns;
	audit->doubts = json_object_new_object();
	audit->remarks = json_object_new_object();
	memset(audit->occupants, -1, sizeof(audit->occupants));
	return audit;
}

void audit_release(struct audit **audit)
{
	if (!*audit)
		return;
	for (size_t i = 0; i < (*audit)->nr_accounts; i++)
		destroy_account((*audit)->accounts[i]);
	free((*audit)->accounts);
	free((*audit)->watches);
	json_object_put((*audit)->status);
	json_object_put((*audit)->doubts);
	json_object_put((*audit)->remarks);
	free(*audit);
	*audit = NULL;
}

static void say_once(json_object *sentences, const char *key, const char *text)
{
	if (!json_has(sentences, key) && json_object_object_length(sentences) < MOST_SENTENCES)
		json_put_string(sentences, key, text);
}

void audit_doubt(struct audit *audit, const char *key, const char *format, ...)
{
	char text[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	say_once(audit->doubts, key, text);
}

static struct thread_watch *watch_of(const struct audit *audit, pid_t tid)
{
	size_t low = 0, high = audit->nr_watches;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (audit->watches[middle]->promise.tid == tid)
			return audit->watches[middle];
		if (audit->watches[middle]->promise.tid < tid)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

static void go_blind(struct audit *audit, u64 until_ns)
{
	audit_doubt(
		audit, "loss",
		"The trace has lost events. Give this command more CPU time, for example with 'chrt -f 1'.");
	audit->blind_until_ns = ssm_max(audit->blind_until_ns, until_ns);
	memset(audit->occupants, -1, sizeof(audit->occupants));
	for (size_t i = 0; i < audit->nr_watches; i++)
		watch_forget(audit->watches[i]);
}

static bool has_timer(const struct thread_watch *watch, const struct trace_event *event)
{
	return watch && watch->alarm.timer == event->timer;
}

/*
 * An interrupt may set anybody's timer, so there the address tells whose it is. A periodic timer
 * that is not known yet is set again just after it has woken its thread.
 */
static struct thread_watch *owner_of_timer(const struct audit *audit,
					   const struct trace_event *event)
{
	const struct last_event *last = &audit->last_events[event->cpu];
	struct thread_watch *current = watch_of(audit, event->current),
			    *woken = watch_of(audit, last->woken),
			    *being_woken = watch_of(audit, last->being_woken);
	bool follows = event->ns < last->ns + LONGEST_STEP_NS;

	/* On a stock kernel, a wake-up gives a held timer back on its way. */
	if (follows && last->being_woken && (!being_woken || being_woken->sent_ns))
		return NULL;
	if (!event->in_interrupt || has_timer(current, event))
		return current;
	if (has_timer(woken, event))
		return woken;
	for (size_t i = 0; i < audit->nr_watches; i++) {
		if (has_timer(audit->watches[i], event))
			return audit->watches[i];
	}
	return follows && woken && !woken->alarm.timer ? woken : NULL;
}

void audit_take(struct audit *audit, const struct trace_event *event)
{
	struct thread_watch *current = watch_of(audit, event->current),
			    *object = watch_of(audit, event->thread),
			    *owner = event->kind == TRACE_TIMER ? owner_of_timer(audit, event) :
								  NULL;
	bool ends_sleep = event->kind == TRACE_WAKE_UP && object &&
			  object->doing.activity == ASLEEP;

	audit->last_events[event->cpu] = (struct last_event){
		.ns = event->ns,
		.woken = ends_sleep && event->in_interrupt ? event->thread : 0,
		.being_woken = event->kind == TRACE_WAKING ? event->thread : 0,
	};
	if (event->kind == TRACE_LOSS)
		go_blind(audit, event->ns);
	if (event->kind == TRACE_LOSS || event->ns < audit->blind_until_ns)
		return;
	audit->occupants[event->cpu] = event->kind == TRACE_SWITCH ? event->thread : event->current;
	if (owner)
		watch_as_timers_owner(owner, event);
	if (current)
		watch_as_current(current, event);
	if (object)
		watch_as_object(object, event);
}

/*
 * For a thread that the trace has not shown. /proc does not tell running from waiting, but any
 * event on its core does. So does a silence that is longer than its own turns can be.
 */
static void believe_probe(const struct audit *audit, struct thread_watch *watch, u64 ns)
{
	const struct promise *promise = &watch->promise;
	struct doing doing = { .activity = watch->probed };
	bool starves = promise_has_pauses(promise) &&
		       ns > watch->probed_ns + 2 * period_ns(promise->period, promise->slot_ns);

	for (u32 i = 0; watch->probed == RUNNING && i < promise->nr_jobs; i++) {
		u32 core = promise->jobs[i].core;

		if (audit->occupants[core] < 0 && !starves)
			return;
		doing = (struct doing){ WAITING, core };
		if (audit->occupants[core] == promise->tid) {
			doing.activity = RUNNING;
			break;
		}
	}
	watch_change(watch, watch->probed_ns, doing);
}

void audit_catch_up(struct audit *audit, u64 ns)
{
	for (size_t i = 0; i < audit->nr_watches; i++) {
		struct thread_watch *watch = audit->watches[i];

		if (!watch->is_known && watch->probed_ns > audit->blind_until_ns)
			believe_probe(audit, watch, ns);
		watch_catch_up(watch, ns);
	}
}

void audit_ask(struct audit *audit, u64 ns)
{
	audit->asked_ns = ns;
	for (size_t i = 0; i < audit->nr_accounts; i++) {
		struct account *account = audit->accounts[i];

		if (account->watch)
			tally_move(&account->asked, &account->watch->tally);
	}
}

static void confirm(const struct audit *audit, struct account *account)
{
	u64 index = (audit->asked_ns - audit->start_ns) / (audit->length_ns / NR_STRETCHES + 1);
	struct stretch *stretch = &account->stretches[ssm_min(index, NR_STRETCHES - 1)];

	stretch->is_judged |= account->asked.periods || account->asked.short_periods;
	stretch->short_periods += account->asked.short_periods;
	stretch->worst_response_ns =
		ssm_max(stretch->worst_response_ns, account->asked.responses.worst_ns);
	tally_move(&account->tally, &account->asked);
}

static void stop_watching(struct account *account)
{
	watch_destroy(account->watch);
	account->watch = NULL;
	account->asked = (struct tally){ 0 };
}

static void note_policy(struct account *account, const struct promise *promise)
{
	char *text AUTO_FREE = promise_text(promise);
	size_t count = json_length(account->policies);
	json_object *last = count ? json_object_array_get_idx(account->policies, count - 1) : NULL;

	account->changes += count > 0;
	account->on_event |= promise->on_event;
	account->tolerance_ns = promise->tolerance_ns;
	for (u32 i = 0; i < promise->nr_jobs; i++)
		account->deadline_ns =
			ssm_max(account->deadline_ns, promise->jobs[i].deadline * promise->slot_ns);
	if (count < MOST_POLICIES && (!last || strcmp(json_object_get_string(last), text) != 0))
		json_object_array_add(account->policies, json_new_string(text));
}

static struct account *account_named(struct audit *audit, const struct answer *answer,
				     const char *name)
{
	struct account *account;

	if (json_has(answer->by_name, name))
		return audit->accounts[json_int(answer->by_name, name)];
	json_put_int(answer->by_name, name, (int64_t)audit->nr_accounts);
	account = add_account(audit, name);
	account->came_later = audit->status;
	return account;
}

static void remark_on(struct audit *audit, const char *name, const char *what)
{
	char *text AUTO_FREE = format_text("'%s' %s.", name, what);

	say_once(audit->remarks, name, text);
}

static void follow_task(struct audit *audit, const struct answer *answer, json_object *task,
			enum thread_role role)
{
	struct account *account = account_named(audit, answer, json_string(task, "name"));
	struct promise promise;

	if (account->is_listed) {
		char *name AUTO_FREE = format_text("%s (task %lld)", account->name,
						   (long long)json_int(task, "task_id"));

		account = account_named(audit, answer, name);
	}
	account->is_listed = true;
	promise_read(&promise, task, role, answer->status, audit->asked_tolerance_ns);
	if (account->watch && promises_equal(&account->watch->promise, &promise)) {
		confirm(audit, account);
		promise_release(&promise);
		return;
	}
	stop_watching(account);
	note_policy(account, &promise);
	account->watch = watch_create(promise, answer->ns);
}

static void follow_tasks(struct audit *audit, const struct answer *answer, json_object *tasks,
			 enum thread_role role)
{
	json_object *task;

	json_for_each(task, tasks) {
		if (!json_int(task, "period"))
			remark_on(audit, json_string(task, "name"),
				  "is an aperiodic job, and those are not judged");
		else if (!json_int(task, "tid"))
			remark_on(audit, json_string(task, "name"),
				  "had slots but no thread, and was not judged for that time");
		else
			follow_task(audit, answer, task, role);
	}
}

static void follow_vm(struct audit *audit, const struct answer *answer, json_object *vm)
{
	const char *state = json_string(vm, "state");

	if (!strcmp(state, "degraded") || !strcmp(state, "absent"))
		audit_doubt(audit, json_string(vm, "uuid"), "The VM '%s' was %s: %s.",
			    json_string(vm, "name"), state, json_string(vm, "reason"));
	follow_tasks(audit, answer, json_get(vm, "vcpus"), VCPU_OF_VM);
	follow_tasks(audit, answer, json_get(vm, "io"), IO_OF_VM);
}

static void join_shared(struct account *shared, struct account *account)
{
	shared->nr_joined++;
	if (account_verdict(account) > shared->joined_verdict)
		shared->joined_verdict = account_verdict(account);
	shared->on_event |= account->on_event;
	tally_move(&shared->tally, &account->tally);
	destroy_account(account);
}

static void close_unlisted(struct audit *audit)
{
	size_t ended = 0, kept = 0;

	for (size_t i = 0; i < audit->nr_accounts; i++) {
		struct account *account = audit->accounts[i];

		if (!account->is_listed)
			stop_watching(account);
		account->is_listed = false;
		if (account->watch || account == audit->shared || ++ended <= MOST_ENDED_TASKS) {
			audit->accounts[kept++] = account;
			continue;
		}
		if (!audit->shared)
			audit->shared = add_account(audit, "further tasks that ended");
		join_shared(audit->shared, account);
	}
	audit->nr_accounts = kept;
}

static int by_tid(const void *left, const void *right)
{
	return (*(struct thread_watch *const *)left)->promise.tid -
	       (*(struct thread_watch *const *)right)->promise.tid;
}

static void index_watches(struct audit *audit)
{
	free(audit->watches);
	audit->watches = allocate(audit->nr_accounts + 1, sizeof(struct thread_watch *));
	audit->nr_watches = 0;
	for (size_t i = 0; i < audit->nr_accounts; i++) {
		if (audit->accounts[i]->watch)
			audit->watches[audit->nr_watches++] = audit->accounts[i]->watch;
	}
	qsort(audit->watches, audit->nr_watches, sizeof(struct thread_watch *), by_tid);
}

void audit_answer(struct audit *audit, json_object *list, json_object *status, u64 ns)
{
	json_object *by_name AUTO_JSON = json_object_new_object(), *vm;
	struct answer answer = { status, ns, by_name };

	for (size_t i = 0; i < audit->nr_accounts; i++) {
		if (audit->accounts[i] != audit->shared)
			json_put_int(by_name, audit->accounts[i]->name, (int64_t)i);
	}
	json_for_each(vm, json_get(list, "vms"))
		follow_vm(audit, &answer, vm);
	follow_tasks(audit, &answer, json_get(list, "tasks"), OF_PROGRAM);
	close_unlisted(audit);
	index_watches(audit);
	json_object_get(status);
	json_object_put(audit->status);
	audit->status = status;
}

bool account_is_eroded(const struct account *account)
{
	return !account->nr_joined &&
	       account->tally.lacked_ns > account->tally.may_lack_ns + account->tolerance_ns;
}

enum verdict account_verdict(const struct account *account)
{
	if (account->nr_joined)
		return account->joined_verdict;
	if (account->tally.short_periods || account_is_eroded(account))
		return VERDICT_BROKEN;
	if (account->tally.periods < FEWEST_PERIODS)
		return VERDICT_UNJUDGED;
	return account->tally.received_ns ? VERDICT_KEPT : VERDICT_IDLE;
}

/* Tasks that all slept have shown nothing. */
enum verdict audit_verdict(const struct audit *audit)
{
	enum verdict worst = json_object_object_length(audit->doubts) ? VERDICT_UNJUDGED :
									VERDICT_IDLE;

	for (size_t i = 0; i < audit->nr_accounts; i++) {
		if (account_verdict(audit->accounts[i]) > worst)
			worst = account_verdict(audit->accounts[i]);
	}
	return worst == VERDICT_IDLE ? VERDICT_UNJUDGED : worst;
}
