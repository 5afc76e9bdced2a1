// SPDX-License-Identifier: GPL-2.0-only
/* `tt-vm events`: the agent's notices as they come, or those of the past. */
#include <stdio.h>

#include "api/client.h"
#include "api/history.h"
#include "base/clock.h"
#include "cli/output.h"

static void print_event(json_object *event, void *as_json)
{
	time_t seconds = (time_t)(json_int(event, "time_ms") / 1000);
	char when[32] = "";
	struct tm local;

	if (localtime_r(&seconds, &local))
		strftime(when, sizeof(when), "%F %T", &local);
	if (*(bool *)as_json) {
		puts(json_text(event));
	} else {
		if (json_has(event, "left_out"))
			print_line("%21s(%lld more like the next are left out)", "",
				   (long long)json_int(event, "left_out"));
		print_line("%s  %-10s  %s: %s", when, json_string(event, "event"),
			   json_string(event, "name"), json_string(event, "message"));
	}
	fflush(stdout);
}

int command_events(const struct arguments *arguments, struct error *error)
{
	u64 now_ns = clock_ns(CLOCK_REALTIME);
	bool as_json = arguments->json;
	struct duration age;

	if (!json_has(arguments->params, "since"))
		return api_follow_events(print_event, &as_json, error);
	if (duration_parse(json_string(arguments->params, "since"), LONG_DURATION, &age, error))
		return located(error, "--since");
	return history_read((now_ns - ssm_min(age.amount, now_ns)) / NS_PER_MS, print_event,
			    &as_json, error);
}
