// SPDX-License-Identifier: GPL-2.0-only
/* "reload", in the lane of the tables. */
#include <stdlib.h>

#include "daemon/listener.h"
#include "daemon/methods.h"
#include "device/control.h"
#include "host/host.h"
#include "host/notices.h"
#include "host/offline_table.h"
#include "vms/reload.h"
#include "watching/reconcile.h"
#include "watching/stopped_vms.h"

const char *config_path;

static void config_free(struct config **config)
{
	if (*config)
		config_release(*config);
	free(*config);
}

static int read_config(const struct call *call, struct config *config)
{
	json_object *document AUTO_JSON = NULL;

	if (!json_has(call->params, "config"))
		return config_load(config_path, config, call->error);
	if (!call->dry_run)
		return invalid(
			call->error,
			"params: a 'config' can only be tried, with 'dry_run'; a reload applies the agent's own file");
	json_object_deep_copy(json_get(call->params, "config"), &document, NULL);
	if (json_expect(document, json_type_object, call->error) ||
	    config_read(document, config, call->error))
		return located(call->error, "config");
	return 0;
}

static void put_reload(json_object *result, const struct reload *reload)
{
	cpus_put(result, "added_cores", &reload->added_cores);
	json_put_int(result, "changed_tasks", (int64_t)reload->nr_changed_tasks);
	json_put_bool(result, "restarts", reload->restarts);
	json_put_int(result, "pause_ns", (int64_t)reload->pause_ns);
}

int method_reload(struct call *call)
{
	struct config *config CLEANUP(config_free) = allocate(1, sizeof(*config));
	struct reload reload = { config, .dry_run = call->dry_run };
	DEFINITIONS(definitions);
	gid_t group;
	int result;

	if (json_read_bool(call->params, "force", &reload.may_withdraw, call->error) ||
	    read_config(call, config) || listener_find_group(config, &group, call->error))
		return -1;
	control_suit_config(config);
	definitions_read_libvirts(config, &definitions);
	if (definitions_read_kept(config, &definitions, call->error))
		return -1;

	result = reload_apply(&reload, &definitions, call->notes, call->error);
	if (host_config() == config) {
		config = NULL;
		listener_set_group(group);
		stopped_vms_take_stock();
	} else if (reload.restarts && !call->dry_run) {
		reconcile_all_soon();
	}
	if (result)
		return call->dry_run ? -1 : notice_if_refused("config", call->error);
	put_reload(call->result, &reload);
	if (call->dry_run)
		return 0;
	if (reload.table_is_changed)
		offline_table_save_again(call->notes);
	notice_publish(NOTICE_RELOADED, "config", NULL,
		       "it is in force, and has changed %zu task%s", reload.nr_changed_tasks,
		       reload.nr_changed_tasks == 1 ? "" : "s");
	notice_publish_notes("config", call->notes);
	return 0;
}
