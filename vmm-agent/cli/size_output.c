// SPDX-License-Identifier: GPL-2.0-only
#include "cli/size_output.h"

#include <stdio.h>

#include "cli/output.h"
#include "picture/picture.h"

static const char *plural(size_t count)
{
	return count == 1 ? "" : "s";
}

static u32 most_cores_on_a_host(const struct sizing *sizing)
{
	u32 most = 0;

	for (u32 host = 0; host < sizing->nr_hosts; host++) {
		struct cpus cores = sizing_cores_of(sizing, host);

		most = (u32)ssm_max(most, cpus_count(&cores));
	}
	return most;
}

char *size_verdict(const struct sizing *sizing, u32 nr_spare)
{
	const struct packing *packing = &sizing->packing;
	u32 offered = cpus_count(&sizing->plant->config.platform.cores),
	    in_use = sizing_hosts_in_use(sizing);
	char *text = copy_text(
		sizing->fits	? "It fits" :
		sizing->is_sure ? "it does not fit" :
				  "no placement was found, though the search stopped at its limit");

	append_text(&text, " %s", sizing->plant->is_stock ? "on a stock kernel" : "with SCHED_TT");
	if (nr_spare)
		append_text(&text, ", %s %u of %u hosts ha%s failed",
			    sizing->fits ? "also when any" : "when", nr_spare,
			    sizing->nr_hosts + nr_spare, nr_spare == 1 ? "s" : "ve");
	if (!sizing->is_placed) {
		char *start AUTO_FREE = text;

		return format_text("%s: %s", start, sizing->reason);
	}
	append_text(&text, ": it needs %s%u TT core%s", packing->is_proven ? "" : "at most ",
		    packing->nr_cores, plural(packing->nr_cores));
	if (!packing->is_proven)
		append_text(&text, " and at least %u", packing->least_cores);
	if (in_use > 1)
		append_text(&text, ", on %u hosts", in_use);
	if (offered)
		append_text(&text, ", and %s host has %u",
			    sizing->nr_hosts + nr_spare > 1 ? "each" : "the", offered);
	append_text(&text, "%s", sizing->fits ? "." : "");
	return text;
}

/* Those that are offered but not needed come too, unless the hosts have no set number. */
static struct cpus cores_to_show(const struct sizing *sizing, u32 host)
{
	struct cpus used = sizing_cores_of(sizing, host);

	return cpus_in_either(&used, &sizing->plant->config.platform.cores);
}

static int spare_millicores(const struct sizing *sizing, u32 host, u32 core)
{
	return (int)(1000 * (1 - sizing_share_of(sizing, host, core)) + 1e-6);
}

static void add_rows(struct grid *grid, const struct sizing *sizing, u32 host, u32 core)
{
	u64 slot_ns = sizing->platform.slot_ns;
	int spare = spare_millicores(sizing, host, core);
	bool is_first = true;

	for_each_bundle(bundle, &sizing->packing) {
		for (const struct packed_job *packed = bundle->jobs;
		     packed && packed < bundle->jobs + bundle->count; packed++) {
			if (bundle->host != host || packed->job.core != core)
				continue;
			grid_cell(grid, "%u", host + 1);
			grid_cell(grid, "%u", core);
			if (is_first)
				grid_cell(grid, "%d.%d%%", spare / 10, spare % 10);
			else
				grid_cell(grid, "%s", "");
			grid_cell(grid, "%s", packed->task->name);
			grid_cell(grid, "%s", time_text(packed->job.budget * slot_ns).text);
			grid_cell(grid, "%s",
				  packed->task->fraction.parts ?
					  rate_text(rate_of_period(task_period(packed->task),
								   slot_ns))
						  .text :
					  time_text(packed->task->period * slot_ns).text);
			grid_cell(grid, "%s",
				  packed->task->on_event ?
					  "event" :
					  time_text(packed->job.offset * slot_ns).text);
			grid_cell(grid, "%s", time_text(packed->job.deadline * slot_ns).text);
			is_first = false;
		}
	}
}

void print_size_text(const struct sizing *sizing, const char *verdict)
{
	static const char *const titles[] = { "HOST",	"CORE",	  "LEFT",     "TASK", "BUDGET",
					      "PERIOD", "OFFSET", "DEADLINE", NULL };
	struct grid grid;

	if (sizing->fits)
		print_line("%s", verdict);
	if (!sizing->is_placed || !sizing->packing.nr_cores)
		return;
	if (sizing->fits)
		putchar('\n');
	grid = grid_start(titles);
	for (u32 host = 0; host < sizing->nr_hosts; host++) {
		struct cpus cores = sizing_cores_of(sizing, host);

		for_each_cpu(core, &cores)
			add_rows(&grid, sizing, host, core);
	}
	grid_finish(&grid);
	for (u32 host = 0; sizing->fits && host < sizing->nr_hosts; host++) {
		struct cpus used = sizing_cores_of(sizing, host);
		struct cpus left = cpus_without(&sizing->plant->config.platform.cores, &used);
		char *list AUTO_FREE = cpus_text(&left);

		if (cpus_count(&left))
			print_line("Host %u does not need core%s %s.", host + 1,
				   plural(cpus_count(&left)), list);
	}
}

/* It borrows the name and the job. */
static struct task task_of(struct packed_job *packed)
{
	struct task task = *packed->task;

	task.nr_jobs = 1;
	task.jobs = &packed->job;
	return task;
}

static void put_core(json_object *entry, const struct sizing *sizing, u32 host, u32 core)
{
	json_object *tasks;

	json_put_int(entry, "core", core);
	json_put_int(entry, "spare_millicores", spare_millicores(sizing, host, core));
	tasks = json_put_array(entry, "tasks");
	for_each_bundle(bundle, &sizing->packing) {
		for (size_t i = 0; bundle->host == host && i < bundle->count; i++) {
			struct task task = task_of(&bundle->jobs[i]);

			if (task.jobs->core == core)
				task_put(json_append_object(tasks), &task,
					 sizing->platform.slot_ns);
		}
	}
}

void print_size_json(const struct sizing *sizing, const char *verdict, const struct notes *notes)
{
	json_object *result AUTO_JSON = json_object_new_object();
	const struct packing *packing = &sizing->packing;

	json_put_bool(result, "fits", sizing->fits);
	json_object_object_add(result, "cores_needed",
			       sizing->is_placed ? json_object_new_int64(packing->nr_cores) : NULL);
	json_put_int(result, "cores_at_least", packing->least_cores);
	json_put_bool(result, "exact", sizing->is_sure && packing->is_proven);
	json_put_string(result, "message", verdict);
	json_put_string(result, "dispatcher", sizing->plant->is_stock ? "stock" : "SCHED_TT");
	json_put_int(result, "slot_ns", (int64_t)sizing->platform.slot_ns);
	json_put_array(result, "hosts");
	if (sizing->is_placed)
		json_put_int(result, "cores_per_host", most_cores_on_a_host(sizing));
	for (u32 host = 0; sizing->is_placed && host < sizing_hosts_in_use(sizing); host++) {
		json_object *list =
			json_put_array(json_append_object(json_get(result, "hosts")), "cores");
		struct cpus cores = cores_to_show(sizing, host);

		for_each_cpu(core, &cores)
			put_core(json_append_object(list), sizing, host, core);
	}
	notes_put(result, notes);
	puts(json_pretty(result));
}

/* All hosts are simulated as one, whose cores are numbered afresh. */
static void add_core(const struct sizing *sizing, u32 host, u32 core, struct workload *workload)
{
	u32 number = cpus_count(&workload->platform.cores);

	cpus_add(&workload->platform.cores, number);
	for_each_bundle(bundle, &sizing->packing) {
		for (size_t i = 0; bundle->host == host && i < bundle->count; i++) {
			struct task task = task_of(&bundle->jobs[i]);

			if (task.jobs->core != core)
				continue;
			task = task_copy(&task);
			task.name = copy_text(task.name);
			task.jobs->core = number;
			task.background = false;
			workload->tasks = grow(workload->tasks, workload->nr_tasks, sizeof(task));
			workload->tasks[workload->nr_tasks++] = task;
		}
	}
}

int print_size_svg(const struct sizing *sizing, struct error *error)
{
	struct workload workload CLEANUP(workload_release) = { .platform = sizing->platform };
	struct span span = { 0 };
	struct simulation simulation CLEANUP(simulation_release) = { 0 };
	struct picture picture CLEANUP(picture_release) = { 0 };
	struct short_text *names AUTO_FREE = allocate(sizing->packing.nr_cores, sizeof(*names));
	size_t count = 0;

	if (!sizing->packing.nr_cores || sizing->packing.nr_cores > SSM_MAX_CORES)
		return invalid(error, "--svg: a picture has 1 to %u cores, and this would have %u",
			       SSM_MAX_CORES, sizing->packing.nr_cores);
	workload.platform.cores = (struct cpus){ 0 };
	for (u32 host = 0; host < sizing->nr_hosts; host++) {
		struct cpus cores = sizing_cores_of(sizing, host);

		for_each_cpu(core, &cores) {
			add_core(sizing, host, core, &workload);
			snprintf(names[count++].text, sizeof(names->text), "host %u, core %u",
				 host + 1, core);
		}
	}
	span.nr_slots = (u32)span_usual_length(&workload);
	if (simulate(&workload, span, &simulation, error))
		return -1;
	picture_init(&picture, &simulation, workload.platform.slot_ns);
	picture.core_names = names;
	picture_print_svg(&picture);
	return 0;
}
