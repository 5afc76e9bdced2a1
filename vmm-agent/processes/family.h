/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The processes of one program: its first, and all that descend from that. A process stays a member
 * when it loses its parent, which /proc alone could not tell.
 *
 * A process that daemonizes exits with 0 and leaves a child behind. So at such an exit its roles pass
 * to its heirs: the copies of it that have executed nothing else, and whatever it has just started.
 */
#ifndef PROCESSES_FAMILY_H
#define PROCESSES_FAMILY_H

#include "base/process.h"
#include "processes/proc_connector.h"

#define ROLE_MAIN 0x1 /* its first thread is the program's */
#define ROLE_VITAL 0x2 /* it has had a bound thread, or could restart one that has */

struct member {
	pid_t pid;
	pid_t parent; /* the nearest ancestor that is a member, or 0 */
	uint64_t started_ns; /* as in /proc; 0 until that is read */
	uint32_t image; /* the same for copies of one another */
	unsigned int roles;
	/* On CLOCK_MONOTONIC, and 0 if not known. */
	uint64_t forked_ns;
	uint64_t exited_ns;
	uint64_t found_dead_ns;
	bool has_failed;
	bool is_exit_heard; /* before the last search for the dead, which so found all earlier ones */
	bool is_orphan; /* /proc no longer leads to it from another member */
};

struct family {
	pid_t pid;
	uint64_t started_ns;
	size_t count;
	struct member *members; /* the oldest first */
	uint32_t last_image;
	bool has_missed_news;
	struct pids renamed; /* threads whose names are their own choice; the reader empties it */
	char *on_record;
};

#define for_each_member(each, family)                 \
	for (struct member *each = (family)->members; \
	     (each) && (each) < (family)->members + (family)->count; (each)++)

/* With the members that an earlier agent has put on record. */
void family_init(struct family *family, pid_t pid, uint64_t started_ns);
/* Also removes the record. */
void family_release(struct family *family);

/* Returns true if it is about a member. */
bool family_hear(struct family *family, const struct process_news *news);
/*
 * A member may fork just before it dies, so all news must be heard between these two. The second
 * returns true if it has kept a dead member for now, because it does not yet know how that ended.
 */
void family_find_dead(struct family *family);
bool family_drop_dead(struct family *family);

/* Makes @process a member too, if it is none. */
void family_give_roles(struct family *family, pid_t process, unsigned int roles);
/* The oldest member with that role, or 0. */
pid_t family_find_role(const struct family *family, unsigned int role);
void family_list_threads(const struct family *family, struct pids *tids);

#endif /* PROCESSES_FAMILY_H */
