// SPDX-License-Identifier: GPL-2.0-only
#include "dra/preparing.h"

#include <string.h>

#include "base/lock.h"
#include "dra/answers.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "dra/holding.h"
#include "dra/pod_events.h"
#include "dra/runtime.h"

static int prepare(const struct claim_name *name, json_object **allocation, struct error *error)
{
	char *path AUTO_FREE = claim_path(name);
	json_object *claim AUTO_JSON = NULL;
	struct error kubelet_asks_again;

	if (runtime_check(error) || cluster_call(&shared_cluster, "GET", path, NULL, &claim, error))
		return -1;
	if (strcmp(json_string(json_get(claim, "metadata"), "uid"), name->uid) != 0)
		return failed(error, "the claim has been replaced by another of its name");
	if (allocation_read(claim, driver.node, allocation, error))
		return -1;
	if (!holding_begin(*allocation, error))
		return ledger_write(*allocation, STAGE_PREPARED, error);
	/* It came here on a promise that was true before a reboot, or for the claim's last pod. */
	if (error->status == STATUS_REFUSED && answer_of(claim) == ANSWER_HELD)
		pod_evict(*allocation, error, &kubelet_asks_again);
	return -1;
}

int prepare_claim(const struct claim_name *claim, json_object **allocation, struct error *error)
{
	LOCK_IN_SCOPE(&driver_lock);

	if (!prepare(claim, allocation, error))
		return 0;
	driver_log("cannot prepare claim %s/%s: %s", claim->namespace, claim->name, error->message);
	return -1;
}

int unprepare_claim(const struct claim_name *claim, struct error *error)
{
	LOCK_IN_SCOPE(&driver_lock);
	json_object *entry AUTO_JSON = ledger_find(claim->uid);
	struct error left_to_the_rounds;

	if (!entry)
		return 0;
	if (ledger_write(entry, STAGE_ENDING, error))
		return -1;
	/* The pod need not wait for an agent that is down. */
	holding_end(entry, &left_to_the_rounds);
	driver_wake();
	return 0;
}
