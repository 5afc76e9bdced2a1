// SPDX-License-Identifier: GPL-2.0-only
#include "model/cpus.h"

#include <ctype.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"

#define WORD_BITS (8 * sizeof(unsigned long))

bool cpus_has(const struct cpus *cpus, u32 cpu)
{
	return cpu < SSM_MAX_CPUS && (cpus->words[cpu / WORD_BITS] >> cpu % WORD_BITS & 1);
}

void cpus_add(struct cpus *cpus, u32 cpu)
{
	cpus->words[cpu / WORD_BITS] |= 1UL << cpu % WORD_BITS;
}

u32 cpus_next(const struct cpus *cpus, u32 cpu)
{
	for (; cpu < SSM_MAX_CPUS; cpu += WORD_BITS - cpu % WORD_BITS) {
		unsigned long rest = cpus->words[cpu / WORD_BITS] >> cpu % WORD_BITS;

		if (rest)
			return cpu + (u32)__builtin_ctzl(rest);
	}
	return SSM_MAX_CPUS;
}

u32 cpus_count(const struct cpus *cpus)
{
	u32 count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(cpus->words); i++)
		count += (u32)__builtin_popcountl(cpus->words[i]);
	return count;
}

struct cpus cpus_without(const struct cpus *a, const struct cpus *b)
{
	struct cpus result;

	for (size_t i = 0; i < ARRAY_SIZE(result.words); i++)
		result.words[i] = a->words[i] & ~b->words[i];
	return result;
}

struct cpus cpus_in_both(const struct cpus *a, const struct cpus *b)
{
	struct cpus only_in_a = cpus_without(a, b);

	return cpus_without(a, &only_in_a);
}

struct cpus cpus_in_either(const struct cpus *a, const struct cpus *b)
{
	struct cpus result;

	for (size_t i = 0; i < ARRAY_SIZE(result.words); i++)
		result.words[i] = a->words[i] | b->words[i];
	return result;
}

bool cpus_overlap(const struct cpus *a, const struct cpus *b)
{
	struct cpus both = cpus_in_both(a, b);

	return cpus_count(&both);
}

/* What Linux means by N. *@known keeps it, and is SSM_MAX_CPUS until then. */
static u32 last_possible_cpu(u32 *known)
{
	char *list AUTO_FREE = NULL;
	size_t start;

	if (*known != SSM_MAX_CPUS)
		return *known;
	list = read_file("/sys/devices/system/cpu/possible");
	start = list ? strlen(list) : 0;
	while (start && isdigit((unsigned char)list[start - 1]))
		start--;
	*known = list ? (u32)ssm_min(strtoul(list + start, NULL, 10), SSM_MAX_CPUS - 1) : 0;
	return *known;
}

static bool read_cpu(const char **at, u32 *last_cpu, u32 *cpu)
{
	unsigned long number;
	char *end;

	*at += strspn(*at, " ");
	if (**at == 'N') {
		number = last_possible_cpu(last_cpu);
		end = (char *)*at + 1;
	} else if (isdigit((unsigned char)**at)) {
		number = strtoul(*at, &end, 10);
	} else {
		return false;
	}
	*at = end + strspn(end, " ");
	*cpu = (u32)number;
	return number < SSM_MAX_CPUS;
}

static bool skip(const char **at, const char *word)
{
	bool found = !strncasecmp(*at, word, strlen(word));

	*at += found ? strlen(word) : 0;
	return found;
}

static bool read_range(const char **at, u32 *last_cpu, struct cpus *cpus)
{
	u32 first = 0, last, used = 1, group = 1;
	struct cpus range = { 0 };
	bool excluded, is_range = true;

	*at += strspn(*at, " ");
	excluded = skip(at, "^");
	if (skip(at, "all")) {
		last = last_possible_cpu(last_cpu);
	} else {
		if (!read_cpu(at, last_cpu, &first))
			return false;
		last = first;
		is_range = skip(at, "-");
		if (is_range && (!read_cpu(at, last_cpu, &last) || last < first))
			return false;
	}
	/* The first @used CPUs of each @group. */
	if (is_range && skip(at, ":") &&
	    !(read_cpu(at, last_cpu, &used) && skip(at, "/") && read_cpu(at, last_cpu, &group) &&
	      group && used <= group))
		return false;
	for (u32 cpu = first; cpu <= last; cpu++) {
		if ((cpu - first) % group < used)
			cpus_add(excluded ? &range : cpus, cpu);
	}
	*cpus = cpus_without(cpus, &range);
	return true;
}

int cpus_parse(const char *text, struct cpus *cpus, struct error *error)
{
	const char *at = text;
	u32 last_cpu = SSM_MAX_CPUS;

	*cpus = (struct cpus){ 0 };
	while (strlen(text) <= 4UL * SSM_MAX_CPUS && read_range(&at, &last_cpu, cpus)) {
		if (!*at)
			return cpus_count(cpus) ? 0 : invalid(error, "'%.80s' names no CPU", text);
		if (*at++ != ',')
			break;
	}
	return invalid(error, "'%.80s' is not a list of CPUs below %u, such as 2-3,6 or 4-N", text,
		       SSM_MAX_CPUS);
}

static int from_json(json_object *value, struct cpus *cpus, struct error *error)
{
	json_object *item;

	if (json_object_is_type(value, json_type_string))
		return json_expect(value, json_type_string, error) ?:
			       cpus_parse(json_object_get_string(value), cpus, error);
	if (json_expect(value, json_type_array, error))
		return -1;
	*cpus = (struct cpus){ 0 };
	json_for_each(item, value) {
		uint64_t cpu;

		if (json_as_number(item, SSM_MAX_CPUS - 1, &cpu, error))
			return -1;
		if (cpus_has(cpus, (u32)cpu))
			return invalid(error, "%u appears twice", (u32)cpu);
		cpus_add(cpus, (u32)cpu);
	}
	return json_length(value) ? 0 : invalid(error, "the list is empty");
}

int cpus_read(json_object *object, const char *key, struct cpus *cpus, struct error *error)
{
	if (json_has(object, key) && from_json(json_get(object, key), cpus, error))
		return located(error, "%s", key);
	return 0;
}

struct cpus cpus_from_file(const char *path)
{
	char *text AUTO_FREE = read_file(path);
	struct error ignored;
	struct cpus cpus;

	return text && !cpus_parse(text, &cpus, &ignored) ? cpus : (struct cpus){ 0 };
}

struct cpus cpus_of_thread(pid_t tid)
{
	struct cpus cpus = { 0 };

	sched_getaffinity(tid, sizeof(cpus), (cpu_set_t *)&cpus);
	return cpus;
}

int cpus_check_within(const struct cpus *cpus, const struct cpus *cores, struct error *error)
{
	struct cpus others = cpus_without(cpus, cores);
	char *list AUTO_FREE = NULL;

	if (!cpus_count(&others))
		return 0;
	list = cpus_text(cores);
	return invalid(error, "CPU %u is not one of the TT cores (%s)", cpus_next(&others, 0),
		       list);
}

char *cpus_text(const struct cpus *cpus)
{
	char *text = copy_text("");

	for_each_cpu(first, cpus) {
		char *before AUTO_FREE = text;
		u32 last = first;

		while (cpus_has(cpus, last + 1))
			last++;
		text = last == first ?
			       format_text("%s%s%u", before, *before ? "," : "", first) :
			       format_text("%s%s%u-%u", before, *before ? "," : "", first, last);
		first = last;
	}
	return text;
}

void cpus_put(json_object *object, const char *key, const struct cpus *cpus)
{
	json_object *list = json_put_array(object, key);

	for_each_cpu(cpu, cpus)
		json_object_array_add(list, json_object_new_int64(cpu));
}
