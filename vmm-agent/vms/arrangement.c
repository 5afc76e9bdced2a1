// SPDX-License-Identifier: GPL-2.0-only
#include "vms/arrangement.h"

#include <stdlib.h>
#include <string.h>

#include "host/notices.h"
#include "host/program_label.h"
#include "host/tasks.h"
#include "host/vm_label.h"
#include "vms/io_threads.h"
#include "vms/memory.h"

#define MOST_MOVES_NAMED 4

static struct party *add_party(struct arrangement *arrangement, const char *name)
{
	struct party *party = allocate(1, sizeof(*party));

	party->name = copy_text(name);
	arrangement->parties =
		grow(arrangement->parties, arrangement->count, sizeof(struct party *));
	arrangement->parties[arrangement->count++] = party;
	return party;
}

static void drop_last_party(struct arrangement *arrangement)
{
	struct party *party = arrangement->parties[--arrangement->count];

	needs_release(&party->needs);
	vm_release(&party->vm);
	task_release(&party->task);
	free(party->seats);
	free(party->name);
	free(party);
}

void arrangement_release(struct arrangement *arrangement)
{
	while (arrangement->count)
		drop_last_party(arrangement);
	free(arrangement->parties);
	arrangement->parties = NULL;
}

static void add_seat(struct party *party, struct seat seat)
{
	party->seats = grow(party->seats, party->nr_seats, sizeof(seat));
	party->seats[party->nr_seats++] = seat;
}

static bool is_in_table(const struct admitted *task)
{
	return task->info->flags & SSM_TASK_TABLE;
}

static const struct admitted *task_of_member(const struct listed_vm *listed, u32 member)
{
	for (size_t i = 0; listed && i < listed->nr_members; i++) {
		const struct admitted *task = listed->members[i].task;

		if (listed->members[i].member == member && admitted_recurs(task) &&
		    !is_in_table(task))
			return task;
	}
	return NULL;
}

static void seat_needs(struct party *party, const struct needs *needs,
		       const struct listed_vm *listed)
{
	party->asked = needs;
	for_each_need(need, needs) {
		if (!need->table_task)
			add_seat(party,
				 (struct seat){ &need->task, task_of_member(listed, need->member),
						need->member });
	}
}

void arrangement_add_newcomer(struct arrangement *arrangement, const char *name,
			      const struct needs *needs)
{
	seat_needs(add_party(arrangement, name), needs, NULL);
}

static bool has_what_it_asks(const struct party *party, const struct listed_vm *listed)
{
	size_t nr_tasks = 0;

	for (size_t i = 0; listed && i < listed->nr_members; i++)
		nr_tasks += admitted_recurs(listed->members[i].task) &&
			    !is_in_table(listed->members[i].task);
	for (const struct seat *seat = party->seats; seat < party->seats + party->nr_seats;
	     seat++) {
		bool in_gang = party->needs.gang && !member_is_io(seat->member);

		if (!seat->present || !task_is_met_by(seat->task, seat->present, in_gang) ||
		    (in_gang && seat->present->jobs->offset != party->seats->present->jobs->offset))
			return false;
	}
	return nr_tasks == party->nr_seats;
}

int arrangement_add_vm(struct arrangement *arrangement, const struct vm *vm,
		       const struct listed_vm *listed, struct error *error)
{
	struct party *party = add_party(arrangement, vm->name);

	party->vm = vm_copy(vm);
	if (needs_make_on_host(&party->vm, arrangement->config, arrangement->schedule,
			       &party->needs, NULL, error)) {
		drop_last_party(arrangement);
		return -1;
	}
	for_each_need(need, &party->needs)
		need->task.near_memory = vm_memory_near_cpus(vm, need->member);
	seat_needs(party, &party->needs, listed);
	party->may_ever_move = true;
	party->is_settled = !arrangement->former_slot_ns && has_what_it_asks(party, listed);
	return 0;
}

static int rescale(u32 *slots, u64 from_ns, u64 to_ns, struct error *error)
{
	return duration_whole_slots((struct duration){ true, .amount = *slots * from_ns }, to_ns, 0,
				    slots, error);
}

static int rescale_task(struct task *task, u64 from_ns, u64 to_ns, struct error *error)
{
	if (from_ns % to_ns == 0)
		return task_refine(task, from_ns, to_ns, error);
	if (task->fraction.parts)
		return invalid(error, "its rate cannot be carried over to slots of %s",
			       time_text(to_ns).text);
	for (struct ssm_job_spec *job = task->jobs; job < task->jobs + task->nr_jobs; job++) {
		if (rescale(&job->offset, from_ns, to_ns, error) ||
		    rescale(&job->deadline, from_ns, to_ns, error) ||
		    rescale(&job->budget, from_ns, to_ns, error))
			return -1;
	}
	return rescale(&task->period, from_ns, to_ns, error);
}

int arrangement_add_task(struct arrangement *arrangement, const struct admitted *task,
			 struct error *error)
{
	const struct platform *platform = &arrangement->schedule->platform;
	struct party *party = add_party(arrangement, task->info->name);
	struct task borrowed = admitted_as_task(task);
	struct program_label label;

	party->task = task_copy(&borrowed);
	party->task.name = copy_text(borrowed.name);
	party->task.cores = platform->cores;
	party->is_settled = true;
	party->may_ever_move = !is_in_table(task) &&
			       program_label_read(&task->info->binding, &label) && label.may_move;
	if (party->may_ever_move && cpus_count(&label.cores))
		party->task.cores = cpus_in_both(&label.cores, &platform->cores);
	add_seat(party, (struct seat){ &party->task, .present = task });
	return arrangement->former_slot_ns ? rescale_task(&party->task, arrangement->former_slot_ns,
							  platform->slot_ns, error) :
					     0;
}

/* Says if it is there now as one that can move. */
static bool add_settled_vm(struct arrangement *arrangement, const struct listed_vm *listed)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct error stays_as_it_is;

	if (!record_find_admitted(listed->uuid, &vm) ||
	    arrangement_add_vm(arrangement, &vm, listed, &stays_as_it_is))
		return false;
	if (arrangement->parties[arrangement->count - 1]->is_settled)
		return true;
	drop_last_party(arrangement);
	return false;
}

void arrangement_add_present(struct arrangement *arrangement,
			     bool (*leave_out)(const struct admitted *task, const void *context),
			     const void *context)
{
	const struct schedule *schedule = arrangement->schedule;
	bool *is_done AUTO_FREE = allocate(schedule->nr_tasks, sizeof(*is_done));
	struct error cannot_happen;
	VM_LISTING(listing);

	vm_listing_make(schedule, &listing);
	for (const struct listed_vm *vm = listing.each; vm && vm < listing.each + listing.count;
	     vm++) {
		bool is_whole = vm->nr_members;

		for (size_t i = 0; leave_out && i < vm->nr_members; i++)
			is_whole &= !leave_out(vm->members[i].task, context);
		if (!is_whole || !add_settled_vm(arrangement, vm))
			continue;
		for (size_t i = 0; i < vm->nr_members; i++)
			is_done[vm->members[i].task - schedule->tasks] =
				!is_in_table(vm->members[i].task);
	}
	for_each_admitted(task, schedule) {
		if (admitted_recurs(task) && !is_done[task - schedule->tasks] &&
		    !(leave_out && leave_out(task, context)))
			arrangement_add_task(arrangement, task, &cannot_happen);
	}
}

static enum standing standing_of(const struct party *party, enum mobility mobility)
{
	if (!party->is_settled)
		return BUNDLE_IS_NEW;
	for (size_t i = 0; mobility == IDLE_MAY_MOVE && i < party->nr_seats; i++) {
		if (party->seats[i].present->info->binding.tid)
			return BUNDLE_IS_FIXED;
	}
	return party->may_ever_move && mobility != NONE_MAY_MOVE ? BUNDLE_MAY_MOVE :
								   BUNDLE_IS_FIXED;
}

static void add_bundle(struct packing *packing, const struct party *party, enum mobility mobility,
		       bool is_choosy)
{
	struct bundle *bundle = packing_add(packing, party->name, standing_of(party, mobility));

	if (party->asked)
		needs_add_to_bundle(party->asked, is_choosy, false, bundle);
	else
		bundle_add_task(bundle, &party->task);

	for (size_t i = 0; i < party->nr_seats; i++) {
		const struct admitted *present = party->seats[i].present;
		struct packed_job *packed = &bundle->jobs[i];

		if (!present)
			continue;
		if (party->asked && party->is_settled)
			packed->job = *present->jobs;
		else if (party->asked)
			packed->job.core = present->jobs->core;
		if (mobility < ALL_MAY_MOVE && party->is_settled && packed->task->on_event &&
		    present->info->binding.tid) {
			packed->cores = (struct cpus){ 0 };
			cpus_add(&packed->cores, present->jobs->core);
		}
	}
}

static void take_answer(struct party *party, const struct bundle *bundle)
{
	party->has_moved = bundle->has_moved;
	for (size_t i = 0; i < bundle->count; i++) {
		struct ssm_job_spec *job = party->asked ? party->seats[i].task->jobs :
							  &party->task.jobs[i];

		*job = bundle->jobs[i].job;
	}
}

/* Would it be allowed anything more if it were less choosy? */
static bool is_narrowed(const struct bundle *bundle)
{
	for (size_t i = 0; i < bundle->count; i++) {
		if (cpus_count(&bundle->jobs[i].task->near_memory))
			return true;
	}
	return bundle->standing != BUNDLE_IS_FIXED && bundle->nr_apart > 1 && !bundle->nr_sliding;
}

static bool search(struct arrangement *arrangement, enum mobility mobility, bool is_choosy,
		   bool *may_relax)
{
	struct packing packing CLEANUP(packing_release) = { &arrangement->schedule->platform,
							    .nr_hosts = 1 };
	bool is_found;

	for_each_party(party, arrangement)
		add_bundle(&packing, party, mobility, is_choosy);
	for_each_bundle(bundle, &packing)
		*may_relax |= is_narrowed(bundle);
	is_found = pack_with_fewest_moves(&packing, REARRANGING_EFFORT);
	arrangement->is_proven = packing.is_proven;
	for (size_t i = 0; is_found && i < packing.count; i++)
		take_answer(arrangement->parties[i], &packing.bundles[i]);
	return is_found;
}

bool arrangement_search(struct arrangement *arrangement, enum mobility mobility)
{
	bool may_relax = false;

	return search(arrangement, mobility, true, &may_relax) ||
	       (may_relax && search(arrangement, mobility, false, &may_relax));
}

bool seat_changes(const struct seat *seat)
{
	const struct task *task = seat->task;
	struct task present;

	if (!seat->present)
		return true;
	present = admitted_as_task(seat->present);
	return present.nr_jobs != task->nr_jobs ||
	       !periods_equal(task_period(&present), task_period(task)) ||
	       present.on_event != task->on_event || present.background != task->background ||
	       memcmp(present.jobs, task->jobs, task->nr_jobs * sizeof(*task->jobs)) != 0;
}

static char *move_text(const struct arrangement *arrangement, const struct party *party)
{
	char *text = copy_text("");

	for (const struct seat *seat = party->seats; seat < party->seats + party->nr_seats;
	     seat++) {
		const struct ssm_job_spec *job = seat->task->jobs;

		if (!seat_changes(seat))
			continue;
		if (strlen(text) > 120) {
			append_text(&text, " and more");
			break;
		}
		append_text(&text, "%s'%.100s' to core %u", *text ? " and " : "",
			    seat->present->info->name, job->core);
		if (job->offset != seat->present->jobs->offset)
			append_text(&text, " at offset %s",
				    time_text(job->offset * arrangement->schedule->platform.slot_ns)
					    .text);
	}
	return text;
}

char *arrangement_moves_text(const struct arrangement *arrangement)
{
	char *text = copy_text("");
	size_t count = 0;

	for_each_party(party, arrangement) {
		char *move AUTO_FREE = party->has_moved ? move_text(arrangement, party) : NULL;
		char *former AUTO_FREE = NULL;

		if (!move || ++count > MOST_MOVES_NAMED)
			continue;
		former = text;
		text = format_text("%s%s%s", former, count > 1 ? ", " : "", move);
	}
	if (count > MOST_MOVES_NAMED)
		append_text(&text, ", and %zu more", count - MOST_MOVES_NAMED);
	return text;
}

void arrangement_add_moves(const struct arrangement *arrangement, struct transaction *transaction)
{
	for_each_party(party, arrangement) {
		for (size_t i = 0; party->has_moved && i < party->nr_seats; i++) {
			if (seat_changes(&party->seats[i]))
				transaction_add(transaction, party->seats[i].present->info->id,
						party->seats[i].task);
		}
	}
}

void arrangement_announce_moves(const struct arrangement *arrangement, const char *cause)
{
	for_each_party(party, arrangement) {
		char *move AUTO_FREE = party->has_moved ? move_text(arrangement, party) : NULL;

		if (move)
			notice_publish(NOTICE_MOVED, party->name, NULL, "%s, %s", move, cause);
	}
}
