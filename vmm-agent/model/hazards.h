/* SPDX-License-Identifier: GPL-2.0-only */
/* What in a domain's definition can keep its guest from making use of its slots. */
#ifndef MODEL_HAZARDS_H
#define MODEL_HAZARDS_H

#include "model/cpus.h"

/* Who does a device's work on the host. */
enum io_path {
	IO_OWN_THREAD, /* a vhost worker or an I/O thread, which can have slots */
	IO_DISK_IN_MAIN_LOOP,
	IO_INTERFACE_IN_MAIN_LOOP,
	IO_OTHER_IN_MAIN_LOOP,
	IO_THREAD_POOL, /* an I/O thread that passes its requests on */
	IO_OVER_NETWORK,
	IO_OTHER_PROCESS,
};

struct guest_device {
	char name[80]; /* such as "disk vda" */
	enum io_path path;
	u32 nr_queues; /* of an interface with vhost */
};

struct hazards {
	size_t nr_devices;
	struct guest_device *devices;
	struct cpus unused_iothreads; /* their IDs */
	bool says_dedicated;
	bool halts_in_guest;
	bool lacks_pv_spinlocks;
	bool lacks_relaxed_timing;
	bool has_pit;
	bool qemu_has_ioapic; /* and with it the PIT, if there is one */
	bool has_synthetic_timers;
	bool has_hpet; /* by name, and not only by default */
	bool ticks_from_rtc; /* as Windows may, without synthetic timers */
	bool main_loop_is_real_time;
};

#endif /* MODEL_HAZARDS_H */
