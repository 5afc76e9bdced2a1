/* SPDX-License-Identifier: GPL-2.0-only */
/* The host's config file. */
#ifndef MODEL_CONFIG_H
#define MODEL_CONFIG_H

#include "model/placements.h"
#include "model/policy.h"
#include "model/timebase.h"

#define DEFAULT_CONFIG_PATH "/etc/tt-vm/config.json"

/* Gives each of some subjects a profile. */
struct assignments {
	size_t count;
	struct assignment {
		const char *subject;
		const char *profile;
		/* Of a domain, for keeping its room while it is not defined. */
		u32 nr_vcpus;
		u32 nr_io_threads;
	} * each;
};

struct config {
	json_object *document; /* which has the strings */
	struct platform platform; /* no cores means the CPUs that are set apart */
	const char *group; /* whose members may change the schedule, or NULL */
	struct profiles profiles;
	struct assignments flavors; /* of Nova */
	struct assignments domains; /* by name or UUID */
	const char **namespaces; /* of Kubernetes, whose pods may ask for slots; NULL for all */
	const char **kept_files; /* domains' XML, as patterns; NULL for none */
	const char **nova_files; /* nova-compute's config, as patterns; NULL for the usual ones */
	struct placements placements;
	bool rearranges;
	struct timebase timebase;
	bool realigns; /* after a step of CLOCK_TAI, even with tasks admitted */
};

/* With a NULL @path, the default file, which may be missing. */
int config_load(const char *path, struct config *config, struct error *error);
int config_read(json_object *document, struct config *config, struct error *error);
/* The name of the profile for this domain, or NULL. Its UUID counts before its name. */
const char *config_profile_of(const struct config *config, const char *name, const char *uuid);
const char *config_profile_of_flavor(const struct config *config, const char *flavor);
bool config_allows_namespace(const struct config *config, const char *namespace);
/* Changes the defaults that would not do on a kernel without SCHED_TT. */
void config_suit_stock_kernel(json_object *document, struct platform *platform);
void config_release(struct config *config);

#endif /* MODEL_CONFIG_H */
