// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/nova.h"

#include <string.h>

#include "base/text.h"
#include "libvirt/nova_files.h"
#include "libvirt/nova_specs.h"

static xmlNode *find_flavor(xmlNode *metadata)
{
	xml_for_each(child, metadata) {
		if (xml_is(child, "instance") &&
		    text_starts_with(xml_namespace(child), NOVA_NAMESPACE_PREFIX))
			return xml_child(child, "flavor");
	}
	return NULL;
}

static int read_extra_specs(xmlNode *element, json_object *specs, struct error *error)
{
	xml_for_each(spec, element) {
		char *name AUTO_FREE = xml_attribute(spec, "name");
		char *value AUTO_FREE = xml_content(spec);

		if (!name || !nova_spec_is_ours(name))
			continue;
		if (json_has(specs, name))
			return invalid(error, "'%.80s' appears twice", name);
		json_put_string(specs, name, value ?: "");
	}
	return 0;
}

/* Of a core, for each vCPU. 0 if the policy makes no sense on this host. */
static double share_of(const struct policy *policy, const struct config *config)
{
	struct thread_policy resolved;
	struct ssm_job_spec job;
	struct period period;
	struct error ignored;

	if (policy_resolve(policy, &config->profiles, &resolved, &ignored) ||
	    timing_to_job(&resolved.timing, &config->platform, &period, &job, NULL, &ignored))
		return 0;
	return task_share_of(&(struct task){ .period = period.slots, .fraction = period.fraction },
			     job.budget);
}

/*
 * Where Nova does not pass the extra specs on, operators have tuned the profile and may have left
 * the specs behind. So those are laid over it only if it gives less time than they ask for.
 */
static void take_profile(const char *flavor, json_object *specs, const struct config *config,
			 struct vm *vm)
{
	struct policy *asked AUTO_POLICY = NULL, *both AUTO_POLICY = NULL;
	struct error ignored;

	vm->policy = policy_of_profile(config_profile_of_flavor(config, flavor));
	if (!nova_specs_policy(specs, &asked, &ignored) && asked)
		both = policy_merge(vm->policy, asked);
	if (both && share_of(both, config) > share_of(vm->policy, config)) {
		policy_release(&vm->policy);
		vm->policy = policy_copy(both);
	} else {
		vm->flavor = copy_text(flavor);
	}
}

int nova_read(xmlNode *metadata, const struct config *config, struct vm *vm, struct error *error)
{
	xmlNode *flavor = find_flavor(metadata), *passed_on = xml_child(flavor, "extraSpecs");
	char *name AUTO_FREE = xml_attribute(flavor, "name");
	bool has_profile = name && config && config_profile_of_flavor(config, name);
	json_object *specs AUTO_JSON = NULL;

	if (!name || vm->policy)
		return 0;
	vm->follows_flavor = true;
	/* Without the config, there is no telling whether a profile comes before the record. */
	if (!passed_on && config)
		specs = nova_record_read(vm->name, vm->uuid, name);
	specs = specs ?: json_object_new_object();
	if (read_extra_specs(passed_on, specs, error) ||
	    ((passed_on || !has_profile) && nova_specs_policy(specs, &vm->policy, error)))
		return located(error, "the 'tt:' extra specs of flavor '%.80s'", name);
	if (!vm->policy && has_profile)
		take_profile(name, specs, config, vm);
	if (vm->policy || !config || !nova_specs_charge(specs))
		return 0;
	return invalid(
		error,
		"flavor '%.80s' is charged %llu millicores but has no policy; give it 'tt:' properties, or a profile in the host's config",
		name, nova_specs_charge(specs));
}

bool nova_instance_read(const char *xml, struct nova_instance *instance)
{
	struct error ignored;
	xmlDoc *document AUTO_XML = strstr(xml, NOVA_NAMESPACE_PREFIX) ? xml_parse(xml, &ignored) :
									 NULL;
	xmlNode *root = xmlDocGetRootElement(document), *domain = xml_child(root, "domain") ?: root;
	xmlNode *flavor = find_flavor(xml_child(domain, "metadata"));
	char *flavor_name AUTO_FREE = xml_attribute(flavor, "name");
	char *name AUTO_FREE = xml_content(xml_child(domain, "name"));
	char *uuid AUTO_FREE = xml_content(xml_child(domain, "uuid"));
	json_object *recorded AUTO_JSON = NULL;

	if (!flavor_name || !name || !uuid)
		return false;
	text_copy(instance->name, sizeof(instance->name), name);
	text_copy(instance->uuid, sizeof(instance->uuid), uuid);
	recorded = nova_record_read(name, uuid, flavor_name);
	instance->has_specs = recorded || xml_child(flavor, "extraSpecs");
	return true;
}
