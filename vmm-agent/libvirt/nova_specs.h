/* SPDX-License-Identifier: GPL-2.0-only */
/* What the extra specs of a Nova flavor ask of tt-vm. They come as a JSON object of strings. */
#ifndef LIBVIRT_NOVA_SPECS_H
#define LIBVIRT_NOVA_SPECS_H

#include "model/policy.h"

#define NOVA_SPEC_PREFIX "tt:"
#define NOVA_RESOURCE "CUSTOM_TT_MILLICORE"
#define NOVA_SLOT_TRAIT_PREFIX "CUSTOM_TT_SLOT_"
/* Of a host that is known to be able to ask Nova for a flavor's extra specs. */
#define NOVA_POLICY_TRAIT "CUSTOM_TT_POLICY"
#define MILLICORES 1000U

char *nova_slot_trait(u64 slot_ns);
/* 0 if it is some other trait. */
u64 nova_slot_of_trait(const char *trait);

bool nova_spec_is_ours(const char *key);
/* The thousandths of a core that Placement charges for the flavor. */
u64 nova_specs_charge(json_object *specs);
/* Leaves *@policy alone if there is nothing under "tt:". */
int nova_specs_policy(json_object *specs, struct policy **policy, struct error *error);

#endif /* LIBVIRT_NOVA_SPECS_H */
