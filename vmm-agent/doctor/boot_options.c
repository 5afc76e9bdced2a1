// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/boot_options.h"

#include <ctype.h>
#include <string.h>

#include "base/file.h"

enum isolation { DOMAIN, TICK, MANAGED_IRQ, NR_ISOLATIONS };

static struct cpus listed(const char *list)
{
	struct error ignored;
	struct cpus cpus;

	return cpus_parse(list, &cpus, &ignored) ? (struct cpus){ 0 } : cpus;
}

/* Linux drops a whole option if it gives one of its @kinds other CPUs than an earlier one did. */
static void isolate(struct boot_options *options, struct cpus *taken, unsigned int kinds,
		    const char *list)
{
	struct cpus cpus = listed(list);

	if (kinds & 1U << DOMAIN)
		options->isolated = cpus_in_either(&options->isolated, &cpus);
	if (kinds & 1U << TICK)
		options->tickless = cpus_in_either(&options->tickless, &cpus);
	for (int kind = 0; kind < NR_ISOLATIONS; kind++) {
		if ((kinds & 1U << kind) && cpus_count(&taken[kind]) &&
		    memcmp(&taken[kind], &cpus, sizeof(cpus)) != 0)
			return;
	}
	for (int kind = 0; kind < NR_ISOLATIONS; kind++) {
		if (kinds & 1U << kind)
			taken[kind] = cpus;
	}
}

static void read_isolcpus(struct boot_options *options, struct cpus *taken, char *value)
{
	static const char *const flags[NR_ISOLATIONS] = { "domain", "nohz", "managed_irq" };
	unsigned int kinds = 0;

	while (value && isalpha((unsigned char)*value)) {
		const char *flag = strsep(&value, ",");

		for (int kind = 0; kind < NR_ISOLATIONS; kind++)
			kinds |= (unsigned int)!strcmp(flag, flags[kind]) << kind;
	}
	isolate(options, taken, kinds ?: 1U << DOMAIN, value ?: "");
}

/* Linux ignores quotes, and takes a dash in an option's name for an underscore. */
static void normalise(char *word)
{
	bool in_name = true;
	char *to = word;

	for (const char *from = word; *from; from++) {
		in_name &= *from != '=';
		if (in_name && *from == '-')
			*to++ = '_';
		else if (*from != '"')
			*to++ = *from;
	}
	*to = '\0';
}

struct boot_options boot_options_parse(const char *line)
{
	char *copy AUTO_FREE = copy_text(line);
	struct cpus taken[NR_ISOLATIONS] = { 0 };
	struct boot_options options = { 0 };

	for (char *rest = copy; rest;) {
		char *value = strsep(&rest, " \t\n");
		const char *name;

		if (!strcmp(value, "--"))
			break;
		normalise(value);
		options.tsc_reliable |= !strcmp(value, "tsc=reliable");
		options.tsc_nowatchdog |= !strcmp(value, "tsc=nowatchdog");
		options.tsc_as_watchdog |= !strcmp(value, "tsc=watchdog");
		name = strsep(&value, "=");
		if (!value)
			continue;
		if (!strcmp(name, "isolcpus"))
			read_isolcpus(&options, taken, value);
		else if (!strcmp(name, "nohz_full"))
			isolate(&options, taken, 1U << TICK, value);
		else if (!strcmp(name, "rcu_nocbs"))
			options.rcu_offloaded = listed(value);
		else if (!strcmp(name, "irqaffinity"))
			options.irq_affinity = listed(value);
	}
	options.without_managed_irqs = taken[MANAGED_IRQ];
	return options;
}

struct boot_options boot_options_of_this_boot(void)
{
	char *line AUTO_FREE = read_file("/proc/cmdline");

	return boot_options_parse(line ?: "");
}
