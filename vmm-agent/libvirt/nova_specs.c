// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/nova_specs.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "model/policy_json.h"

char *nova_slot_trait(u64 slot_ns)
{
	return format_text(NOVA_SLOT_TRAIT_PREFIX "%lluUS", slot_ns / 1000);
}

u64 nova_slot_of_trait(const char *trait)
{
	char *unit;
	u64 us;

	if (!text_starts_with(trait, NOVA_SLOT_TRAIT_PREFIX))
		return 0;
	us = strtoull(trait + strlen(NOVA_SLOT_TRAIT_PREFIX), &unit, 10);
	return !strcmp(unit, "US") && us <= LONGEST_SLOT_NS / 1000 ? us * 1000 : 0;
}

/* As in "resources:NAME", where a request group's suffix may come before the colon. */
static const char *name_under(const char *kind, const char *key)
{
	const char *colon = strchr(key, ':');

	return colon && text_starts_with(key, kind) ? colon + 1 : "";
}

static bool is_charge(const char *key)
{
	return !strcmp(name_under("resources", key), NOVA_RESOURCE);
}

bool nova_spec_is_ours(const char *key)
{
	return text_starts_with(key, NOVA_SPEC_PREFIX) || is_charge(key) ||
	       nova_slot_of_trait(name_under("trait", key));
}

u64 nova_specs_charge(json_object *specs)
{
	struct json_object_iter spec;
	u64 charge = 0;

	json_object_object_foreachC(specs, spec) {
		int32_t amount = json_object_get_int(spec.val);

		if (is_charge(spec.key) && amount > 0)
			charge += (u64)amount;
	}
	return charge;
}

static u64 required_slot_ns(json_object *specs)
{
	struct json_object_iter spec;

	json_object_object_foreachC(specs, spec) {
		u64 slot_ns = nova_slot_of_trait(name_under("trait", spec.key));

		if (slot_ns && !strcmp(json_string(specs, spec.key), "required"))
			return slot_ns;
	}
	return 0;
}

/* A host with shorter slots also has the trait, so "2slots" must mean two of the trait's. */
static char *without_slots(const char *setting, const char *value, u64 slot_ns)
{
	static const char *const times[] = { "budget", "period", "deadline", "offset", NULL };
	struct error left_to_the_reader;
	struct duration duration;

	if (!slot_ns || text_find(setting, times) < 0 ||
	    duration_parse(value, ANY_DURATION, &duration, &left_to_the_reader) ||
	    !duration.in_slots)
		return copy_text(value);
	return format_text("%lluus", duration_as_time(duration, slot_ns).amount / 1000);
}

int nova_specs_policy(json_object *specs, struct policy **policy, struct error *error)
{
	json_object *settings AUTO_JSON = json_object_new_object();
	u64 slot_ns = required_slot_ns(specs);
	struct json_object_iter spec;

	json_object_object_foreachC(specs, spec) {
		char *value AUTO_FREE = NULL;
		const char *setting;

		if (!text_starts_with(spec.key, NOVA_SPEC_PREFIX))
			continue;
		setting = spec.key + strlen(NOVA_SPEC_PREFIX);
		value = without_slots(setting, json_string(specs, spec.key), slot_ns);
		if (policy_json_set(settings, setting, value, error))
			return -1;
	}
	return json_object_object_length(settings) ? policy_read(settings, policy, error) : 0;
}
