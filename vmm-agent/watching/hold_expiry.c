// SPDX-License-Identifier: GPL-2.0-only
#include "watching/hold_expiry.h"

#include <systemd/sd-event.h>

#include "vms/holds.h"
#include "watching/reconcile.h"

static int on_expiry(sd_event_source *source, uint64_t now, void *unused)
{
	hold_expiry_watch();
	reconcile_degraded_soon();
	return 0;
}

void hold_expiry_watch(void)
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
