// SPDX-License-Identifier: GPL-2.0-only
#include "vms/io_threads.h"

#include "base/file.h"
#include "base/text.h"
#include "host/vm_label.h"

/*
 * Oldest first. An I/O thread that is not in the XML yet is left for later: libvirt is about
 * to set its affinity, and would fail if it were bound.
 */
static size_t list_threads(const struct vm *vm, pid_t **tids)
{
	char *path AUTO_FREE = format_text("/proc/%d/task", vm->pid);
	DIR *folder CLEANUP(close_folder) = opendir(path);
	u32 iothreads_left = vm->nr_iothreads;
	size_t count = 0;

	for (pid_t tid = next_number(folder); tid > 0; tid = next_number(folder)) {
		char *source AUTO_FREE = format_text("%s/%d/comm", path, tid);
		char *name AUTO_FREE = tid == vm->pid ? NULL : read_file(source);

		if (name && iothreads_left && text_starts_with(name, "IO iothread"))
			iothreads_left--;
		else if (!name || !text_starts_with(name, "vhost-"))
			continue;
		*tids = grow(*tids, count, sizeof(**tids));
		(*tids)[count++] = tid;
	}
	return count;
}

static void give_number(struct io_threads *threads, u32 number, pid_t tid)
{
	threads->each[number].exists = true;
	threads->each[number].tid = tid;
}

static bool keep_number(const struct vm *vm, const struct schedule *schedule, pid_t tid,
			struct io_threads *threads)
{
	const struct admitted *task = schedule_find_thread(schedule, tid);
	struct vm_label label;

	if (!task || !vm_label_read_for(task, vm->uuid, &label) || !member_is_io(label.member))
		return false;
	give_number(threads, member_number(label.member), tid);
	return true;
}

static int find_threads(const struct vm *vm, const struct schedule *schedule,
			struct io_threads *threads, struct error *error)
{
	pid_t *tids AUTO_FREE = NULL;
	size_t count = list_threads(vm, &tids);
	bool kept[MAX_IO_THREADS] = { false };
	u32 number = 0;

	*threads = (struct io_threads){ 0 };
	if (io_threads_check_count(count, error))
		return -1;
	for (size_t i = 0; i < count; i++)
		kept[i] = keep_number(vm, schedule, tids[i], threads);
	for (size_t i = 0; i < count; i++) {
		if (kept[i])
			continue;
		while (threads->each[number].exists)
			number++;
		give_number(threads, number, tids[i]);
	}
	return 0;
}

int needs_make_on_host(const struct vm *vm, const struct config *config,
		       const struct schedule *schedule, struct needs *needs, struct notes *notes,
		       struct error *error)
{
	struct thread_policy io;
	struct io_threads threads;
	bool looks = vm->pid && vm->policy &&
		     !policy_resolve_io(vm->policy, &config->profiles, &io, error) && !io.none;

	if (looks && find_threads(vm, schedule, &threads, error))
		return located(error, "io");
	return needs_make(vm, config, &schedule->platform, looks ? &threads : NULL, needs, notes,
			  error);
}
