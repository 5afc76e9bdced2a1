// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/nova.h"

#include <string.h>

#include "base/text.h"
#include "model/policy.h"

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

static int read_extra_specs(xmlNode *specs, json_object *policy, struct error *error)
{
	xml_for_each(spec, specs) {
		char *name AUTO_FREE = xml_attribute(spec, "name");
		char *value AUTO_FREE = xml_content(spec);

		if (name && text_starts_with(name, SPEC_PREFIX) &&
		    policy_set_text(policy, name + strlen(SPEC_PREFIX), value ? value : "", error))
			return -1;
	}
	return policy_check(policy, error);
}

int nova_read(xmlNode *metadata, json_object *flavors, struct vm *vm, struct error *error)
{
	json_object *policy AUTO_JSON = json_object_new_object();
	xmlNode *flavor = find_flavor(metadata);
	char *name AUTO_FREE = xml_attribute(flavor, "name");

	if (!name || vm->policy)
		return 0;
	vm->follows_flavor = true;
	if (read_extra_specs(xml_child(flavor, "extraSpecs"), policy, error))
		return located(error, "the 'tt:' extra specs of flavor '%.80s'", name);
	if (!json_object_object_length(policy) && json_has(flavors, name))
		json_put_string(policy, "profile", json_string(flavors, name));
	if (json_object_object_length(policy))
		vm->policy = json_object_get(policy);
	return 0;
}
