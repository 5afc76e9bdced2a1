// SPDX-License-Identifier: GPL-2.0-only
#include "vms/hazard_notes.h"

#include "device/control.h"

#define MOST_NAMES_IN_A_NOTE 8

/* Each follows "the I/O of DEVICES has no guarantee, because". */
static const char *const reasons[] = {
	[IO_OWN_THREAD] =
		"the policy reserves no time for it; add <tt:io>, or use --io-budget and --io-period",
	[IO_DISK_IN_MAIN_LOOP] =
		"QEMU's main loop serves it, which gets no slots; use a virtio disk with iothread='1' in its <driver>, and <tt:io>",
	[IO_INTERFACE_IN_MAIN_LOOP] =
		"QEMU's main loop serves it, which gets no slots; use the model virtio with vhost on a bridge, and <tt:io>",
	[IO_OTHER_IN_MAIN_LOOP] =
		"QEMU's main loop serves it, which gets no slots; if the guest's timing depends on it, pass a PCI device through instead",
	[IO_THREAD_POOL] =
		"its I/O thread passes each request on to an ordinary thread; set cache='none' and io='native' in its <driver>",
	[IO_OVER_NETWORK] =
		"its storage is on another host; if the guest's timing depends on it, use a local disk",
	[IO_OTHER_PROCESS] =
		"another process serves it; give that process slots of its own with 'tt-vm run --pid'",
};

static void note_devices(const struct hazards *hazards, enum io_path path, struct notes *notes)
{
	char *names AUTO_FREE = copy_text("");
	size_t count = 0;

	for (size_t i = 0; i < hazards->nr_devices; i++) {
		if (hazards->devices[i].path == path && count++ < MOST_NAMES_IN_A_NOTE)
			append_text(&names, "%s%s", count > 1 ? ", " : "",
				    hazards->devices[i].name);
	}
	if (count > MOST_NAMES_IN_A_NOTE)
		append_text(&names, " and %zu more", count - MOST_NAMES_IN_A_NOTE);
	if (count)
		notes_add(notes, "the I/O of %s has no guarantee, because %s", names,
			  reasons[path]);
}

static void note_idle_threads(const struct vm *vm, struct notes *notes)
{
	const struct hazards *hazards = &vm->hazards;
	char *unused AUTO_FREE = cpus_text(&hazards->unused_iothreads);

	if (cpus_count(&hazards->unused_iothreads))
		notes_add(
			notes,
			"time is reserved for iothread %.80s, but no disk uses it; name it in a disk's <driver>, or lower <iothreads>",
			unused);
	for (size_t i = 0; i < hazards->nr_devices; i++) {
		const struct guest_device *device = &hazards->devices[i];

		if (device->nr_queues <= vm->nr_vcpus)
			continue;
		notes_add(
			notes,
			"time is reserved for each of the %u queues of %s, but a guest uses only one for each vCPU; set queues='%u' in its <driver>",
			device->nr_queues, device->name, vm->nr_vcpus);
		break;
	}
}

static void note_io(const struct vm *vm, const struct needs *needs, struct notes *notes)
{
	/* Whoever writes policy="none" has decided that I/O does not matter. */
	if (!needs->covers_io && vm->policy->has_io)
		return;
	for (size_t path = needs->covers_io ? IO_OWN_THREAD + 1 : 0; path < ARRAY_SIZE(reasons);
	     path++)
		note_devices(&vm->hazards, (enum io_path)path, notes);
	if (needs->covers_io)
		note_idle_threads(vm, notes);
}

static void note_features(const struct vm *vm, const struct needs *needs, struct notes *notes)
{
	const struct hazards *hazards = &vm->hazards;

	if (hazards->says_dedicated)
		notes_add(
			notes,
			"<hint-dedicated> tells the guest that its vCPUs are never stopped, so it spins where it should sleep and wastes its budget; remove that feature");
	if (hazards->halts_in_guest)
		notes_add(
			notes,
			"with QEMU's option cpu-pm=on an idle guest never gives its core back, so it uses up its budget while it waits; remove that option");
	if (hazards->lacks_pv_spinlocks && needs->nr_vcpus > 1 && !needs->gang)
		notes_add(
			notes,
			"with <pvspinlock state='off'/> a vCPU spends its slots spinning on a lock whose holder is waiting for its own; remove that feature");
	if (hazards->lacks_relaxed_timing)
		notes_add(
			notes,
			"Windows takes the gaps between its slots for a hung processor unless it is told to expect them; add <relaxed state='on'/> to <hyperv>");
}

static const char *timer_in_main_loop(const struct hazards *hazards)
{
	if (hazards->has_pit && hazards->qemu_has_ioapic)
		return "PIT";
	if (hazards->ticks_from_rtc)
		return "RTC, which Windows may use without <stimer>";
	return hazards->has_hpet ? "HPET" : NULL;
}

static void note_timers(const struct hazards *hazards, struct notes *notes)
{
	const char *timer = timer_in_main_loop(hazards);

	if (timer && !hazards->main_loop_is_real_time)
		notes_add(
			notes,
			"QEMU's main loop makes the ticks of the %s, so a busy host delays them; add <emulatorsched scheduler='fifo' priority='1'/> to <cputune>",
			timer);
	/* Timer migration is no remedy: Linux moves only a timer that is not due first elsewhere. */
	if (!control_is_stock_kernel())
		return;
	if (hazards->has_pit && !hazards->qemu_has_ioapic)
		notes_add(
			notes,
			"on a stock kernel the PIT's ticks can wait until the guest's turn is over; if the guest ticks from the PIT, as many an RTOS does, add <ioapic driver='qemu'/> to <features>; otherwise add <timer name='pit' present='no'/> to <clock>");
	if (hazards->has_synthetic_timers)
		notes_add(
			notes,
			"on a stock kernel the ticks of Hyper-V's synthetic timers can wait until the guest's turn is over; leave <stimer> out of <hyperv>, or use a kernel with SCHED_TT");
}

void hazards_note(const struct vm *vm, const struct needs *needs, struct notes *notes)
{
	note_io(vm, needs, notes);
	note_features(vm, needs, notes);
	note_timers(&vm->hazards, notes);
}
