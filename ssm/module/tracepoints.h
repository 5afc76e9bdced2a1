/* SPDX-License-Identifier: GPL-2.0-only */
/* Attaches to tracepoints that Linux does not export. tt_stock.ko uses it too. */
#ifndef SSM_TRACEPOINTS_H
#define SSM_TRACEPOINTS_H

#include <linux/string.h>
#include <linux/tracepoint.h>

struct tt_probe {
	const char *name;
	void *function;
	bool is_optional;
	void *data; /* the function's first argument */
	struct tracepoint *attached_to;
};

static inline void tt_attach_if_named(struct tracepoint *tracepoint, void *data)
{
	struct tt_probe *probe = data;

	if (!strcmp(tracepoint->name, probe->name) &&
	    !tracepoint_probe_register(tracepoint, probe->function, probe->data))
		probe->attached_to = tracepoint;
}

static inline void tt_detach_probes(struct tt_probe *probes, size_t count)
{
	if (!IS_ENABLED(CONFIG_TRACEPOINTS))
		return;
	for (struct tt_probe *probe = probes; probe < probes + count; probe++) {
		if (probe->attached_to)
			tracepoint_probe_unregister(probe->attached_to, probe->function,
						    probe->data);
		probe->attached_to = NULL;
	}
	tracepoint_synchronize_unregister();
}

/* Returns the first that is needed and could not be attached, or NULL. */
static inline const struct tt_probe *tt_attach_probes(struct tt_probe *probes, size_t count)
{
	for (struct tt_probe *probe = probes; probe < probes + count; probe++) {
		if (IS_ENABLED(CONFIG_TRACEPOINTS))
			for_each_kernel_tracepoint(tt_attach_if_named, probe);
		if (!probe->attached_to && !probe->is_optional)
			return probe;
	}
	return NULL;
}

#endif /* SSM_TRACEPOINTS_H */
