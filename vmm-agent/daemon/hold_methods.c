// SPDX-License-Identifier: GPL-2.0-only
/* "reserve", "commit" and "release", for orchestrators, and the timer that ends holds. */
#include <systemd/sd-event.h>

#include "base/clock.h"
#include "daemon/methods.h"
#include "daemon/reconcile.h"
#include "host/events.h"
#include "host/holds.h"
#include "model/policy.h"

#define DEFAULT_HOLD_NS (300 * NS_PER_SECOND)
#define LONGEST_HOLD_NS (86400 * NS_PER_SECOND)

static int on_expiry(sd_event_source *source, uint64_t now, void *unused)
{
	watch_holds();
	reconcile_degraded_soon();
	return 0;
}

void watch_holds(void)
{
	static sd_event_source *timer;
	u64 next_ms = holds_expire();
	sd_event *loop;

	timer = sd_event_source_disable_unref(timer);
	if (next_ms == HOLD_FOREVER || sd_event_default(&loop) < 0)
		return;
	sd_event_add_time(loop, &timer, CLOCK_MONOTONIC, next_ms * 1000, 1, on_expiry, NULL);
	sd_event_unref(loop);
}

static int read_identity(const struct call *call, struct vm *vm)
{
	const char *uuid = "", *name = NULL;

	if (json_require_string(call->params, "uuid", &uuid, call->error) ||
	    json_read_string(call->params, "name", &name, call->error))
		return -1;
	if (vm_set_uuid(vm, uuid, call->error))
		return located(call->error, "uuid");
	return vm_set_name(vm, name ? name : vm->uuid, call->error) ? located(call->error, "name") :
								      0;
}

static int read_request(const struct call *call, struct vm *vm, u64 *duration_ns)
{
	struct duration expiry = { .amount = DEFAULT_HOLD_NS };
	json_object *policy;
	uint64_t count = 1, nr_io = 1;

	if (read_identity(call, vm) || call_policy(call, &policy) ||
	    json_read_number(call->params, "vcpus", MAX_VCPUS, &count, call->error) ||
	    json_read_number(call->params, "io_threads", MAX_IO_THREADS, &nr_io, call->error) ||
	    duration_read(call->params, "expires_in", &expiry, call->error))
		return -1;
	if (!count)
		return invalid(call->error, "vcpus: a VM has at least 1, not 0");
	if (expiry.in_slots || !expiry.amount || expiry.amount > LONGEST_HOLD_NS)
		return invalid(call->error, "expires_in: %.80s is not a time of up to \"%s\"",
			       json_text(json_get(call->params, "expires_in")),
			       time_text(LONGEST_HOLD_NS).text);
	*duration_ns = expiry.amount;
	vm->policy = json_object_get(policy);
	vm->nr_iothreads = (u32)nr_io;
	vm->nr_vcpus = (u32)count;
	vm->vcpus = allocate(count, sizeof(*vm->vcpus));
	while (count--)
		vm->vcpus[count].online = true;
	return 0;
}

int method_reserve(struct call *call)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	u64 duration_ns;

	if (read_request(call, &vm, &duration_ns))
		return -1;
	if (holds_reserve(&vm, duration_ns, call->dry_run, call->result, call->error))
		return call->dry_run ? -1 : event_if_refused(vm.name, call->error);
	watch_holds();
	return 0;
}

int method_commit(struct call *call)
{
	struct vm vm = { 0 };

	return read_identity(call, &vm) ?: holds_commit(vm.uuid, call->result, call->error);
}

int method_release(struct call *call)
{
	struct vm vm = { 0 };

	if (read_identity(call, &vm) || holds_release(vm.uuid, call->result, call->error))
		return -1;
	reconcile_degraded_soon();
	return 0;
}
