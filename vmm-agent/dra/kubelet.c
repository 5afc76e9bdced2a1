// SPDX-License-Identifier: GPL-2.0-only
#include "dra/kubelet.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "dra/allocation.h"
#include "dra/driver.h"
#include "dra/preparing.h"
#include "messages.pb-c.h"

#define REGISTRATION "/pluginregistration.Registration/"
#define PLUGIN "/k8s.io.kubelet.pkg.apis.dra.v1.DRAPlugin/"

static atomic_bool has_registered;

bool kubelet_has_registered(void)
{
	return atomic_load(&has_registered);
}

/* With no endpoint of its own, the kubelet goes on using this socket. */
static void tell_identity(const void *nothing, struct bytes *reply)
{
	Wire__Identity identity = WIRE__IDENTITY__INIT;
	char *version = "v1.DRAPlugin";

	identity.type = "DRAPlugin";
	identity.name = DRIVER;
	identity.n_versions = 1;
	identity.versions = &version;
	grpc_pack(&identity.base, reply);
}

static void hear_verdict(const void *request, struct bytes *reply)
{
	const Wire__Verdict *verdict = request;
	Wire__Nothing nothing = WIRE__NOTHING__INIT;

	if (verdict->registered)
		driver_log("the kubelet has registered the driver");
	else
		driver_log(
			"the kubelet rejects the driver, which needs Kubernetes 1.34 or later: %s",
			verdict->error);
	atomic_store(&has_registered, verdict->registered);
	driver_wake();
	grpc_pack(&nothing.base, reply);
}

static char **list_of_one(char *text, size_t *count)
{
	char **list = allocate(1, sizeof(*list));

	*list = text;
	*count = 1;
	return list;
}

static void add_devices(Wire__Preparation *outcome, json_object *part)
{
	json_object *share;

	json_for_each(share, json_get(part, "shares")) {
		Wire__Device *device = grpc_new(&wire__device__descriptor);

		device->requests =
			list_of_one(copy_text(json_string(share, "request")), &device->n_requests);
		device->pool = copy_text(json_string(share, "pool"));
		device->name = copy_text(json_string(share, "device"));
		device->cdi_names = list_of_one(format_text(CDI_KIND "=%s", part_id(part)),
						&device->n_cdi_names);
		outcome->devices =
			grow(outcome->devices, outcome->n_devices, sizeof(Wire__Device *));
		outcome->devices[outcome->n_devices++] = device;
	}
}

static int read_claim(const Wire__Claim *wire, struct claim_name *claim, struct error *error)
{
	*claim = (struct claim_name){ wire->namespace_, wire->name, wire->uid };
	return claim_name_check(claim, error);
}

static Wire__Preparation *prepare_one(const Wire__Claim *wire)
{
	Wire__Preparation *outcome = grpc_new(&wire__preparation__descriptor);
	json_object *allocation AUTO_JSON = NULL, *part;
	struct claim_name claim;
	struct error error;

	if (read_claim(wire, &claim, &error) || prepare_claim(&claim, &allocation, &error)) {
		outcome->error = text_as_utf8(error.message);
		return outcome;
	}
	json_for_each(part, json_get(allocation, "parts"))
		add_devices(outcome, part);
	return outcome;
}

static void prepare(const void *request, struct bytes *reply)
{
	Wire__Preparations *all CLEANUP(grpc_release) = grpc_new(&wire__preparations__descriptor);
	const Wire__Claims *claims = request;

	all->each = allocate(claims->n_each + 1, sizeof(Wire__Preparations__Entry *));
	for (size_t i = 0; i < claims->n_each; i++) {
		all->each[all->n_each++] = grpc_new(&wire__preparations__entry__descriptor);
		all->each[i]->uid = copy_text(claims->each[i]->uid);
		all->each[i]->outcome = prepare_one(claims->each[i]);
	}
	grpc_pack(&all->base, reply);
}

static void unprepare(const void *request, struct bytes *reply)
{
	Wire__Releases *all CLEANUP(grpc_release) = grpc_new(&wire__releases__descriptor);
	const Wire__Claims *claims = request;
	struct claim_name claim;
	struct error error;

	all->each = allocate(claims->n_each + 1, sizeof(Wire__Releases__Entry *));
	for (size_t i = 0; i < claims->n_each; i++) {
		all->each[all->n_each++] = grpc_new(&wire__releases__entry__descriptor);
		all->each[i]->uid = copy_text(claims->each[i]->uid);
		all->each[i]->outcome = grpc_new(&wire__release__descriptor);
		if (read_claim(claims->each[i], &claim, &error) || unprepare_claim(&claim, &error))
			all->each[i]->outcome->error = text_as_utf8(error.message);
	}
	grpc_pack(&all->base, reply);
}

const struct grpc_method kubelet_methods[] = {
	{ REGISTRATION "GetInfo", &wire__nothing__descriptor, tell_identity },
	{ REGISTRATION "NotifyRegistrationStatus", &wire__verdict__descriptor, hear_verdict },
	{ PLUGIN "NodePrepareResources", &wire__claims__descriptor, prepare },
	{ PLUGIN "NodeUnprepareResources", &wire__claims__descriptor, unprepare },
	{ 0 },
};
