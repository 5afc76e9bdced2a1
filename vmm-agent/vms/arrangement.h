/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The host's tasks, and any that are to come, as a packing: who may move where, and the transaction
 * that takes them there.
 */
#ifndef VMS_ARRANGEMENT_H
#define VMS_ARRANGEMENT_H

#include "device/device.h"
#include "plan/needs.h"
#include "vms/listing.h"

enum mobility {
	NONE_MAY_MOVE,
	IDLE_MAY_MOVE, /* tasks that have no thread yet */
	HARMLESS_MOVES, /* all but event-triggered threads, which would lose one deadline */
	ALL_MAY_MOVE,
};

/* One job of a bundle. */
struct seat {
	struct task *task; /* as it is to be; a search writes its core and window */
	const struct admitted *present; /* or NULL */
	u32 member;
};

/* Whoever a bundle is. It owns what its seats point to, unless it is the newcomer. */
struct party {
	char *name;
	struct vm vm; /* without a name if it is no VM, or one whose policy is not known */
	struct needs needs;
	struct task task;
	const struct needs *asked; /* NULL for a single task */
	bool is_settled; /* its present tasks are what it asks for */
	bool may_ever_move;
	size_t nr_seats;
	struct seat *seats;
	bool has_moved;
};

struct arrangement {
	const struct schedule *schedule; /* with the platform that is to be */
	const struct config *config;
	u64 former_slot_ns; /* in which the present tasks count, if that is to change */
	size_t count;
	struct party **parties;
	bool is_proven; /* as in packing.h, of the last search */
};

#define ARRANGEMENT(name, of, under) \
	struct arrangement name CLEANUP(arrangement_release) = { (of), .config = (under) }
#define for_each_party(party, arrangement)                                               \
	for (struct party **party##_at = (arrangement)->parties, *party;                 \
	     party##_at && party##_at < (arrangement)->parties + (arrangement)->count && \
	     ((party) = *party##_at);                                                    \
	     party##_at++)

/* The needs are borrowed, and get their cores from a search that succeeds. */
void arrangement_add_newcomer(struct arrangement *arrangement, const char *name,
			      const struct needs *needs);
/* With the tasks that @listed has, which may be NULL. Fails if the policy makes no sense here. */
int arrangement_add_vm(struct arrangement *arrangement, const struct vm *vm,
		       const struct listed_vm *listed, struct error *error);
/* Only a program's can move. Fails if its times come to no whole slots of a new length. */
int arrangement_add_task(struct arrangement *arrangement, const struct admitted *task,
			 struct error *error);
/* Everybody as they are, but for the tasks that @leave_out says yes to. */
void arrangement_add_present(struct arrangement *arrangement,
			     bool (*leave_out)(const struct admitted *task, const void *context),
			     const void *context);

/* Moves as few as it must. */
bool arrangement_search(struct arrangement *arrangement, enum mobility mobility);
/* Such as "'plc' to core 3, and 'hmi' to cores 2-3 at offset 1ms". */
char *arrangement_moves_text(const struct arrangement *arrangement);
bool seat_changes(const struct seat *seat);
/* Adds the tasks that have moved. */
void arrangement_add_moves(const struct arrangement *arrangement, struct transaction *transaction);
void arrangement_announce_moves(const struct arrangement *arrangement, const char *cause);
void arrangement_release(struct arrangement *arrangement);

#endif /* VMS_ARRANGEMENT_H */
