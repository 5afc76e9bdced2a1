// SPDX-License-Identifier: GPL-2.0-only
#include "processes/family.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/paths.h"

/* A launcher exits this soon after it has started its daemon. */
#define LAUNCH_NS NS_PER_SECOND
/* Linux tells of an exit a moment after /proc shows it. */
#define EXIT_NEWS_NS NS_PER_SECOND

static struct member *find(const struct family *family, pid_t pid)
{
	for_each_member(member, family) {
		if (member->pid == pid)
			return member;
	}
	return NULL;
}

static void add(struct family *family, struct member member)
{
	if (member.pid == getpid() || family->count == MAX_PROGRAM_THREADS)
		return;
	member.image = member.image ?: ++family->last_image;
	family->members = grow(family->members, family->count, sizeof(member));
	family->members[family->count++] = member;
}

static bool is_heir(const struct member *member, const struct member *dead)
{
	return member != dead &&
	       (member->image == dead->image ||
		(member->parent == dead->pid && member->forked_ns + LAUNCH_NS > dead->exited_ns));
}

static void drop(struct family *family, struct member *dead)
{
	unsigned int roles = dead->exited_ns && !dead->has_failed ? dead->roles : 0;

	for_each_member(member, family) {
		if (is_heir(member, dead)) {
			member->roles |= roles;
			roles &= ~ROLE_MAIN;
		}
		if (member->parent == dead->pid) {
			member->parent = dead->parent;
			member->is_orphan = true;
		}
	}
	family->count--;
	memmove(dead, dead + 1, (size_t)(family->members + family->count - dead) * sizeof(*dead));
}

static char *record_path(const struct family *family)
{
	return format_text(RUN_FOLDER "/program-%d-%llu", family->pid,
			   (unsigned long long)family->started_ns);
}

/* Only the orphans, since /proc leads to the rest. */
static void update_record(struct family *family)
{
	char *text = copy_text(""), *path AUTO_FREE = record_path(family);
	struct error tried_again_at_the_next_change;

	for_each_member(member, family) {
		if (member->is_orphan && member->started_ns)
			append_text(&text, "%d %llu\n", member->pid,
				    (unsigned long long)member->started_ns);
	}
	if (strcmp(text, family->on_record ?: "") != 0)
		replace_file(path, text, &tried_again_at_the_next_change);
	free(family->on_record);
	family->on_record = text;
}

void family_init(struct family *family, pid_t pid, uint64_t started_ns)
{
	char *path AUTO_FREE = NULL, *text AUTO_FREE = NULL;

	*family = (struct family){ pid, started_ns, .has_missed_news = true };
	add(family, (struct member){ pid, .started_ns = started_ns });
	path = record_path(family);
	text = read_file(path);
	for (char *rest = text; rest;) {
		struct member member = { .pid = (pid_t)strtol(rest, &rest, 10) };

		if (member.pid <= 0)
			break;
		member.started_ns = strtoull(rest, &rest, 10);
		member.is_orphan = true;
		add(family, member);
	}
}

void family_release(struct family *family)
{
	char *path AUTO_FREE = record_path(family);

	unlink(path);
	free(family->members);
	free(family->on_record);
	pids_release(&family->renamed);
}

static bool hear_of_fork(struct family *family, const struct process_news *news)
{
	struct member *former = find(family, news->process), *parent;

	/* Either /proc has shown it first, or its number has changed hands. */
	if (former && (former->exited_ns || former->found_dead_ns)) {
		drop(family, former);
		former = NULL;
	}
	parent = find(family, news->parent);
	if (parent && former) {
		former->image = parent->image;
		former->forked_ns = news->at_ns;
	} else if (parent) {
		add(family, (struct member){ news->process, parent->pid, .image = parent->image,
					     .forked_ns = news->at_ns });
	}
	return parent;
}

bool family_hear(struct family *family, const struct process_news *news)
{
	struct member *member;

	if (news->change == NEWS_WAS_LOST) {
		family->has_missed_news = true;
		return true;
	}
	if (news->change == PROCESS_FORKED)
		return hear_of_fork(family, news);
	member = find(family, news->process);
	if (!member)
		return false;
	if (news->change == PROCESS_EXECUTED) {
		member->image = ++family->last_image;
		/* An exec by another thread ends the first. */
		member->exited_ns = 0;
	}
	if (news->change == PROCESS_EXECUTED || news->change == THREAD_RENAMED)
		pids_add(&family->renamed, news->tid);
	if (news->change == THREAD_EXITED && news->tid == member->pid) {
		member->exited_ns = news->at_ns;
		member->has_failed = news->exit_code;
	}
	return true;
}

static bool is_same_process(struct member *member)
{
	struct thread_status status;

	if (!thread_read_status(member->pid, &status) || status.is_kernel ||
	    (member->started_ns && member->started_ns != status.started_ns))
		return false;
	member->started_ns = status.started_ns;
	return true;
}

static bool has_living_thread(pid_t process)
{
	PIDS(threads);

	if (thread_is_alive(process))
		return true;
	pids_add_threads(&threads, process);
	for (size_t i = 0; i < threads.count; i++) {
		if (thread_is_alive(threads.each[i]))
			return true;
	}
	return false;
}

static void add_children(struct family *family, pid_t parent)
{
	PIDS(children);

	pids_add_children(&children, parent);
	for (size_t i = 0; i < children.count; i++) {
		if (!find(family, children.each[i]))
			add(family, (struct member){ children.each[i], .parent = parent });
	}
}

void family_find_dead(struct family *family)
{
	bool must_scan = family->has_missed_news || !proc_connector_is_heard();

	family->has_missed_news = false;
	/* By index, since the list grows. */
	for (size_t i = 0; i < family->count; i++) {
		struct member *member = &family->members[i];

		member->is_exit_heard = member->exited_ns;
		if (member->found_dead_ns)
			continue;
		/* The news would have told of another process with its number. */
		if (!has_living_thread(member->pid) ||
		    ((must_scan || !member->started_ns) && !is_same_process(member)))
			member->found_dead_ns = clock_ns(CLOCK_MONOTONIC);
		else if (must_scan)
			add_children(family, member->pid);
	}
}

static bool may_leave_heirs(const struct family *family, const struct member *dead)
{
	if (!dead->roles || dead->is_exit_heard || !proc_connector_is_heard() ||
	    clock_ns(CLOCK_MONOTONIC) - dead->found_dead_ns > EXIT_NEWS_NS)
		return false;
	for_each_member(member, family) {
		if (!member->found_dead_ns && member->forked_ns)
			return true;
	}
	return false;
}

/* In the order of their exits, or a helper that ended earlier could be an heir. */
static struct member *next_to_drop(const struct family *family)
{
	struct member *first = NULL;

	for_each_member(member, family) {
		if (member->found_dead_ns && (!first || member->exited_ns < first->exited_ns) &&
		    !may_leave_heirs(family, member))
			first = member;
	}
	return first;
}

bool family_drop_dead(struct family *family)
{
	struct member *dead;

	while ((dead = next_to_drop(family)))
		drop(family, dead);
	update_record(family);
	for_each_member(member, family) {
		if (member->found_dead_ns)
			return true;
	}
	return false;
}

void family_give_roles(struct family *family, pid_t process, unsigned int roles)
{
	size_t steps = family->count + 1;

	if (process && !find(family, process)) {
		add(family, (struct member){ process, .is_orphan = true });
		family->has_missed_news = true;
	}
	for (struct member *member = find(family, process); member && steps--;
	     member = find(family, member->parent)) {
		member->roles |= roles;
		roles &= ~ROLE_MAIN;
	}
}

pid_t family_find_role(const struct family *family, unsigned int role)
{
	for_each_member(member, family) {
		if (member->roles & role)
			return member->pid;
	}
	return 0;
}

void family_list_threads(const struct family *family, struct pids *tids)
{
	for_each_member(member, family) {
		if (!member->found_dead_ns)
			pids_add_threads(tids, member->pid);
	}
}
