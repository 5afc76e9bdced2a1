// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/nova.h"

#include <string.h>

#include "base/text.h"
#include "model/policy_json.h"

#define SPEC_PREFIX "tt:"

static xmlNode *find_flavor(xmlNode *metadata)
{
	xml_for_each(child, metadata) {
		if (xml_is(child, "instance") &&
		    text_starts_with(xml_namespace(child), NOVA_NAMESPACE_PREFIX))
			return xml_child(child, "flavor");
	}
	return NULL;
}

/* Leaves *@read alone if none of them is ours. */
static int read_extra_specs(xmlNode *specs, struct policy **read, struct error *error)
{
	json_object *policy AUTO_JSON = json_object_new_object();

	xml_for_each(spec, specs) {
		char *name AUTO_FREE = xml_attribute(spec, "name");
		char *value AUTO_FREE = xml_content(spec);

		if (name && text_starts_with(name, SPEC_PREFIX) &&
		    policy_json_set(policy, name + strlen(SPEC_PREFIX), value ? value : "", error))
			return -1;
	}
	return json_object_object_length(policy) ? policy_read(policy, read, error) : 0;
}

int nova_read(xmlNode *metadata, const struct config *config, struct vm *vm, struct error *error)
{
	xmlNode *flavor = find_flavor(metadata);
	char *name AUTO_FREE = xml_attribute(flavor, "name");
	const char *profile = name && config ? config_profile_of_flavor(config, name) : NULL;

	if (!name || vm->policy)
		return 0;
	vm->follows_flavor = true;
	if (read_extra_specs(xml_child(flavor, "extraSpecs"), &vm->policy, error))
		return located(error, "the 'tt:' extra specs of flavor '%.80s'", name);
	if (!vm->policy && profile) {
		vm->policy = policy_of_profile(profile);
		vm->flavor = copy_text(name);
	}
	return 0;
}
