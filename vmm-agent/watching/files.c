// SPDX-License-Identifier: GPL-2.0-only
#include "watching/files.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "device/control.h"
#include "device/failure.h"
#include "host/clock_alignment.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/restart.h"
#include "host/saved_table.h"
#include "host/tasks.h"
#include "libvirt/definitions.h"
#include "libvirt/nova_files.h"
#include "libvirt/start_mark.h"
#include "libvirt/status_file.h"
#include "watching/hold_expiry.h"
#include "watching/kernel_notices.h"
#include "watching/program_news.h"
#include "watching/reconcile.h"
#include "watching/stopped_vms.h"

static void compare_with_config(void)
{
	struct platform wanted = host_config()->platform;
	LOCKED_SCHEDULE(schedule);
	struct error error;

	if (host_lock(&schedule, &error))
		return;
	if (!cpus_count(&wanted.cores))
		wanted.cores = schedule.platform.cores;
	if (!host_has_settings(&schedule, &wanted, &host_config()->timebase) ||
	    memcmp(&schedule.platform.cores, &wanted.cores, sizeof(wanted.cores)) != 0)
		log_message(
			LOG_WARNING,
			"the host's config differs from the running schedule, whose settings stay in force; 'tt-vm reload' applies the config");
}

/* As when tt-vmd was started with 'tt-vm run', while an earlier agent still answered. */
static void unbind_own_threads(void)
{
	LOCKED_SCHEDULE(schedule);
	struct error error;

	if (host_lock(&schedule, &error))
		return;
	for_each_admitted(task, &schedule) {
		if (failure_check_not_own(task->info->binding.tid, &error) &&
		    !task_give_up(task, &error))
			notice_publish(NOTICE_REMOVED, task->info->name, NULL,
				       "its thread is the agent's own, so its slots are free");
	}
}

static int take_over_module(sd_event *loop, struct error *error)
{
	if (control_is_running()) {
		unbind_own_threads();
		compare_with_config();
	} else {
		saved_table_is_due();
		if (control_start(&host_config()->platform, &host_config()->timebase, error))
			return -1;
	}
	kernel_notices_follow(loop);
	if (restart_finish(error))
		log_message(LOG_ERR, "%s", error->message);
	alignment_check();
	saved_table_restore();
	hold_expiry_watch();
	program_news_look_soon();
	stopped_vms_take_stock();
	return 0;
}

static int on_device(sd_event_source *source, const struct inotify_event *event, void *unused)
{
	struct error error;

	if (event->len && !strcmp(event->name, strrchr(SSM_DEVICE, '/') + 1) &&
	    take_over_module(sd_event_source_get_event(source), &error))
		log_message(LOG_ERR, "%s", error.message);
	return 0;
}

static int add_folder(sd_event *loop, const char *folder, uint32_t mask,
		      sd_event_inotify_handler_t handler, struct error *error)
{
	sd_event_source *source;
	int cause = sd_event_add_inotify(loop, &source, folder, mask, handler, NULL);

	if (cause == -ENOSPC || cause == -EMFILE)
		return failed(error, "cannot watch %s; raise the sysctl fs.inotify.max_user_%s",
			      folder, cause == -ENOSPC ? "watches" : "instances");
	if (cause < 0)
		return failed_by(error, -cause, "cannot watch %s", folder);
	/* Before requests, so that one sent just after insmod finds the schedule running. */
	sd_event_source_set_priority(source, SD_EVENT_PRIORITY_IMPORTANT);
	sd_event_source_set_floating(source, true);
	sd_event_source_unref(source);
	return 0;
}

static int on_definition(sd_event_source *source, const struct inotify_event *event, void *unused)
{
	char *name AUTO_FREE = status_file_domain(event->len ? event->name : "");

	if (event->mask & IN_Q_OVERFLOW)
		stopped_vms_take_stock();
	else if (name)
		stopped_vm_redefined(name);
	return 0;
}

static int on_start_mark(sd_event_source *source, const struct inotify_event *event, void *unused)
{
	char *name AUTO_FREE = start_mark_domain(event->len ? event->name : "");

	if (name)
		reconcile_soon(name);
	return 0;
}

static int on_nova_record(sd_event_source *source, const struct inotify_event *event, void *unused)
{
	char *name AUTO_FREE = nova_record_domain(event->len ? event->name : "");

	if (name)
		reconcile_soon(name);
	return 0;
}

/* Again whenever libvirt starts, since it may not have been installed before. */
static void watch_definitions(sd_event *loop)
{
	static bool is_watched;
	struct error error;

	if (is_watched || (mkdir(AUTOSTART_FOLDER, 0755) && errno == ENOENT))
		return;
	is_watched = true;
	if (add_folder(loop, DEFINITION_FOLDER, IN_MOVED_TO | IN_DELETE, on_definition, &error) ||
	    add_folder(loop, AUTOSTART_FOLDER, IN_CREATE | IN_MOVED_TO | IN_DELETE, on_definition,
		       &error))
		log_message(LOG_WARNING,
			    "%s; until the agent restarts, it may miss a change to what VMs keep",
			    error.message);
}

/* Hot-plugging a vCPU raises no libvirt event, but like every change it shows here. */
static int on_status_file(sd_event_source *source, const struct inotify_event *event, void *unused)
{
	const char *file = event->len ? event->name : "";
	char *name AUTO_FREE = status_file_domain(file);

	if ((event->mask & IN_Q_OVERFLOW) ||
	    ((event->mask & IN_MODIFY) && !strcmp(file, STATUS_DRIVER_FILE))) {
		watch_definitions(sd_event_source_get_event(source));
		reconcile_all_soon();
	} else if (name) {
		reconcile_soon(name);
	}
	return 0;
}

int files_watch(sd_event *loop, struct error *error)
{
	/* libvirt may not have run yet. It sets the owners itself. */
	mkdir("/run/libvirt", 0755);
	mkdir(STATUS_FOLDER, 0755);
	mkdir(RUN_FOLDER, 0755);
	mkdir(START_MARK_FOLDER, 0755);
	mkdir(NOVA_RECORD_FOLDER, 0755);
	watch_definitions(loop);
	if (add_folder(loop, "/dev", IN_CREATE, on_device, error) ||
	    add_folder(loop, START_MARK_FOLDER, IN_MOVED_TO, on_start_mark, error) ||
	    add_folder(loop, NOVA_RECORD_FOLDER, IN_MOVED_TO, on_nova_record, error) ||
	    add_folder(loop, STATUS_FOLDER, IN_MOVED_TO | IN_DELETE | IN_MODIFY, on_status_file,
		       error))
		return -1;
	if (!control_check_module(error))
		return take_over_module(loop, error);
	log_message(LOG_WARNING, "%s; waiting for it", error->message);
	return 0;
}
