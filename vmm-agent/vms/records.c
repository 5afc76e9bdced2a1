// SPDX-License-Identifier: GPL-2.0-only
#include "vms/records.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/lock.h"
#include "base/text.h"
#include "host/notices.h"

/* Transient VMs come and go with new UUIDs, so the oldest are forgotten. */
#define MAX_RECORDS 8192
#define MOMENT_NS (10 * NS_PER_SECOND)

enum policy_state { NONE_KNOWN, STOPPED_WITH_POLICY, RUNS_WITH_POLICY, REMOVED_ON_PURPOSE };

struct vm_record {
	TAILQ_ENTRY(vm_record) link;
	struct degraded_vm vm; /* without a reason if it is not degraded */
	struct vm *admitted;
	enum policy_state policy;
	u64 stopped_ns; /* 0 once that has been told */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* The most recently used comes first. */
static TAILQ_HEAD(records, vm_record) records = TAILQ_HEAD_INITIALIZER(records);
static size_t nr_records;

static void forget_admitted(struct vm_record *record)
{
	if (record->admitted)
		vm_release(record->admitted);
	free(record->admitted);
	record->admitted = NULL;
}

static struct vm_record *make_or_reuse_record(void)
{
	struct vm_record *record;

	TAILQ_FOREACH_REVERSE(record, &records, records, link) {
		if (nr_records < MAX_RECORDS)
			break;
		if (record->vm.reason)
			continue;
		TAILQ_REMOVE(&records, record, link);
		forget_admitted(record);
		*record = (struct vm_record){ 0 };
		return record;
	}
	nr_records++;
	return allocate(1, sizeof(*record));
}

static struct vm_record *record_of(const char *uuid)
{
	struct vm_record *record;

	TAILQ_FOREACH(record, &records, link) {
		if (!strcmp(record->vm.uuid, uuid))
			break;
	}
	if (record) {
		TAILQ_REMOVE(&records, record, link);
	} else {
		record = make_or_reuse_record();
		text_copy(record->vm.uuid, sizeof(record->vm.uuid), uuid);
	}
	TAILQ_INSERT_HEAD(&records, record, link);
	return record;
}

/* By name, since a transient domain that has gone has no UUID any more. */
static struct degraded_vm *find_degraded(const char *name)
{
	struct vm_record *record;

	TAILQ_FOREACH(record, &records, link) {
		if (record->vm.reason && !strcmp(record->vm.name, name))
			return &record->vm;
	}
	return NULL;
}

/* Says if that is news. */
static bool set_reason(const char *name, const char *uuid, const char *reason, bool may_pass,
		       bool is_absent)
{
	LOCK_IN_SCOPE(&lock);
	struct degraded_vm *vm = find_degraded(name);
	char *former AUTO_FREE = vm ? vm->reason : NULL;

	if (vm)
		vm->reason = NULL;
	vm = &record_of(uuid)->vm;
	text_copy(vm->name, sizeof(vm->name), name);
	free(vm->reason);
	vm->reason = copy_text(reason);
	vm->may_pass = may_pass;
	vm->is_absent = is_absent;
	return !former || strcmp(former, reason) != 0;
}

/* Says if there was one. */
static bool clear_reason(const char *name, bool if_degraded, bool if_absent)
{
	LOCK_IN_SCOPE(&lock);
	struct degraded_vm *vm = find_degraded(name);

	if (!vm || !(vm->is_absent ? if_absent : if_degraded))
		return false;
	free(vm->reason);
	vm->reason = NULL;
	return true;
}

void record_degraded(const char *name, const char *uuid, const char *reason, bool may_pass)
{
	if (set_reason(name, uuid, reason, may_pass, false))
		notice_publish(NOTICE_DEGRADED, name, NULL, "%s", reason);
}

void record_shortfall(const struct vm *vm, const char *shortfall)
{
	if (shortfall)
		record_degraded(vm->name, vm->uuid, shortfall, true);
	else if (clear_reason(vm->name, true, true))
		notice_publish(NOTICE_RECOVERED, vm->name, NULL, "it has what its policy asks for");
}

void record_not_degraded(const char *name)
{
	clear_reason(name, true, false);
}

void record_absent(const char *name, const char *uuid, const char *reason, bool may_pass)
{
	if (!reason)
		clear_reason(name, false, true);
	else if (set_reason(name, uuid, reason, may_pass, true))
		notice_publish(NOTICE_ABSENT, name, NULL, "%s", reason);
}

void record_admitted(const struct vm *vm)
{
	LOCK_IN_SCOPE(&lock);
	struct vm_record *record = record_of(vm->uuid);

	forget_admitted(record);
	if (!vm->policy)
		return;
	record->admitted = allocate(1, sizeof(*vm));
	*record->admitted = vm_copy(vm);
}

bool record_find_admitted(const char *uuid, struct vm *vm)
{
	LOCK_IN_SCOPE(&lock);
	const struct vm_record *record = record_of(uuid);

	if (record->admitted)
		*vm = vm_copy(record->admitted);
	return record->admitted;
}

static int by_name(const void *left, const void *right)
{
	return strcmp(((const struct degraded_vm *)left)->name,
		      ((const struct degraded_vm *)right)->name);
}

struct degraded_vms degraded_vms(void)
{
	LOCK_IN_SCOPE(&lock);
	struct degraded_vms list = { 0 };
	struct vm_record *record;

	TAILQ_FOREACH(record, &records, link) {
		if (!record->vm.reason)
			continue;
		list.each = grow(list.each, list.count, sizeof(*list.each));
		list.each[list.count] = record->vm;
		list.each[list.count++].reason = copy_text(record->vm.reason);
	}
	if (list.count)
		qsort(list.each, list.count, sizeof(*list.each), by_name);
	return list;
}

bool degraded_vms_has(const struct degraded_vms *list, const char *uuid)
{
	for (size_t i = 0; i < list->count; i++) {
		if (!list->each[i].is_absent && !strcmp(list->each[i].uuid, uuid))
			return true;
	}
	return false;
}

void degraded_vms_release(struct degraded_vms *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->each[i].reason);
	free(list->each);
}

static void set_policy_state(struct vm_record *record, enum policy_state state)
{
	record->policy = state;
	record->stopped_ns = 0;
}

void record_has_policy(const char *uuid, bool running)
{
	LOCK_IN_SCOPE(&lock);

	set_policy_state(record_of(uuid), running ? RUNS_WITH_POLICY : STOPPED_WITH_POLICY);
}

void record_runs_on(const char *uuid)
{
	LOCK_IN_SCOPE(&lock);
	struct vm_record *record = record_of(uuid);

	if (record->policy != REMOVED_ON_PURPOSE)
		set_policy_state(record, RUNS_WITH_POLICY);
}

void record_policy_removed(const char *uuid)
{
	LOCK_IN_SCOPE(&lock);

	set_policy_state(record_of(uuid), REMOVED_ON_PURPOSE);
}

void record_stops(const char *uuid)
{
	LOCK_IN_SCOPE(&lock);
	struct vm_record *record = record_of(uuid);

	if (record->policy != RUNS_WITH_POLICY)
		return;
	record->policy = STOPPED_WITH_POLICY;
	record->stopped_ns = clock_ns(CLOCK_MONOTONIC);
}

bool record_has_just_stopped(const char *uuid)
{
	LOCK_IN_SCOPE(&lock);
	struct vm_record *record = record_of(uuid);
	u64 stopped_ns = record->stopped_ns;

	if (record->policy != NONE_KNOWN)
		set_policy_state(record, STOPPED_WITH_POLICY);
	return stopped_ns && clock_ns(CLOCK_MONOTONIC) - stopped_ns < MOMENT_NS;
}

bool record_has_lost_policy(const char *uuid)
{
	LOCK_IN_SCOPE(&lock);
	struct vm_record *record = record_of(uuid);
	bool had_one = record->policy == STOPPED_WITH_POLICY || record->policy == RUNS_WITH_POLICY;

	set_policy_state(record, NONE_KNOWN);
	return had_one;
}
