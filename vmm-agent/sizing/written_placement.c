// SPDX-License-Identifier: GPL-2.0-only
/* A placement as the config's "placement", which model/placements.c reads. */
#include "sizing/sizing.h"

static void put_at(json_object *entry, const char *key, size_t index, u32 core)
{
	json_object_array_put_idx(json_put_array(entry, key), index, json_object_new_int64(core));
}

static void put_vm(json_object *entry, const struct bundle *bundle, const struct needs *needs,
		   u64 slot_ns)
{
	const struct packed_job *next = bundle->jobs;

	for_each_need(need, needs) {
		if (!need->table_task)
			put_at(entry, member_is_io(need->member) ? "io_cores" : "cores",
			       member_number(need->member), (next++)->job.core);
	}
	if (bundle->nr_sliding)
		json_put_string(entry, "offset",
				time_text(bundle->jobs->job.offset * slot_ns).text);
}

json_object *sizing_config(const struct sizing *sizing)
{
	const struct plant *plant = sizing->plant;
	json_object *config = NULL, *placements;
	struct cpus used = { 0 };

	if (plant->config.document)
		json_object_deep_copy(plant->config.document, &config, NULL);
	config = config ?: json_object_new_object();
	json_put_int(config, "version", 1);
	for (u32 host = 0; host < sizing->nr_hosts; host++) {
		struct cpus its = sizing_cores_of(sizing, host);

		used = cpus_in_either(&used, &its);
	}
	if (cpus_count(&plant->config.platform.cores))
		used = plant->config.platform.cores;
	if (cpus_count(&used))
		cpus_put(config, "cores", &used);

	json_object_object_del(config, "placement");
	placements = json_put_object(config, "placement");
	for (size_t i = 0; i < sizing->packing.count; i++) {
		const struct bundle *bundle = &sizing->packing.bundles[i];
		json_object *entry = json_put_object(placements, bundle->name);

		if (sizing_hosts_in_use(sizing) > 1)
			json_put_int(entry, "host", bundle->host + 1);
		if (i < plant->vms.count)
			put_vm(entry, bundle, &sizing->needs[i], sizing->platform.slot_ns);
		for (size_t job = 0; i >= plant->vms.count && job < bundle->count; job++)
			put_at(entry, "cores", job, bundle->jobs[job].job.core);
	}
	return config;
}
