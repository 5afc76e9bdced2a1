// SPDX-License-Identifier: GPL-2.0-only
/* The properties with which a Nova flavor asks for a policy, and is charged for it. */
#include <stdio.h>
#include <string.h>

#include "cli/output.h"
#include "device/control.h"
#include "libvirt/nova_specs.h"
#include "model/policy_json.h"
#include "plan/needs.h"

/* Rounded up. The vCPUs all have one timing, and so have the I/O threads. */
static u64 millicores_of(const struct need *need, size_t count)
{
	u64 slots, used;

	if (!count)
		return 0;
	slots = ssm_repeats_after(need->task.period, need->task.fraction);
	used = (u64)need->task.jobs->budget * (need->task.fraction.parts ?: 1);
	return (used * count * MILLICORES + slots - 1) / slots;
}

static int read_vm(json_object *params, struct vm *vm, struct error *error)
{
	uint64_t nr_vcpus = 1, nr_io_threads = 1;

	if (json_read_number(params, "vcpus", MAX_VCPUS, &nr_vcpus, error) ||
	    json_read_number(params, "io_threads", MAX_IO_THREADS, &nr_io_threads, error))
		return -1;
	vm_set_threads(vm, (u32)nr_vcpus, (u32)nr_io_threads);
	return policy_read(json_get(params, "policy"), &vm->policy, error);
}

static int put_policy(json_object *properties, const struct policy_layer *layer,
		      struct error *error)
{
	for (enum setting setting = 0; setting < NR_SETTINGS; setting++) {
		char *key AUTO_FREE = format_text(NOVA_SPEC_PREFIX "%s", setting_key(setting));
		const char *value = layer->written[setting];

		if (!value)
			continue;
		if (strpbrk(value, " \t\n*?["))
			return invalid(
				error,
				"--%s: '%.80s' has a space or a wildcard, so a shell would not pass it on whole",
				setting_key(setting), value);
		json_put_string(properties, key, value);
	}
	return 0;
}

static void print_options(json_object *properties)
{
	struct json_object_iter property;
	char *line AUTO_FREE = copy_text("");

	json_object_object_foreachC(properties, property) {
		char *longer = format_text("%s%s--property %s=%s", line, *line ? " " : "",
					   property.key, json_object_get_string(property.val));

		free_pointed_to(&line);
		line = longer;
	}
	print_line("%s", line);
}

int command_flavor(const struct arguments *arguments, struct error *error)
{
	json_object *result AUTO_JSON = json_object_new_object();
	json_object *properties = json_put_object(result, "properties");
	char *charge AUTO_FREE = NULL, *trait AUTO_FREE = NULL, *trait_key AUTO_FREE = NULL;
	struct config config CLEANUP(config_release) = { 0 };
	struct needs needs CLEANUP(needs_release) = { 0 };
	struct vm vm CLEANUP(vm_release) = { 0 };
	u64 millicores;
	NOTES(notes);

	if (require_timing(arguments, error) || read_vm(arguments->params, &vm, error) ||
	    config_load(arguments->nr_operands ? arguments->operands[0] : NULL, &config, error) ||
	    control_default_cores(&config.platform.cores, error) ||
	    needs_make(&vm, &config, &config.platform, NULL, &needs, &notes, error))
		return -1;
	millicores = millicores_of(needs.each, needs.nr_vcpus) +
		     millicores_of(&needs.each[needs.nr_vcpus], needs.count - needs.nr_vcpus);
	charge = format_text("%llu", millicores);
	trait = nova_slot_trait(config.platform.slot_ns);
	trait_key = format_text("trait:%s", trait);
	json_put_string(properties, "resources:" NOVA_RESOURCE, charge);
	json_put_string(properties, trait_key, "required");
	json_put_string(properties, "trait:" NOVA_POLICY_TRAIT, "required");
	if (put_policy(properties, &vm.policy->common, error))
		return -1;

	if (arguments->json) {
		json_put_int(result, "millicores", (int64_t)millicores);
		notes_put(result, &notes);
		puts(json_pretty(result));
	} else {
		print_options(properties);
		print_notes(&notes);
	}
	return 0;
}
