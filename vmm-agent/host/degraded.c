// SPDX-License-Identifier: GPL-2.0-only
#include "host/degraded.h"

#include <pthread.h>
#include <string.h>

#include "host/events.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static json_object *by_name;

void degraded_set(const char *name, const char *uuid, const char *reason, bool may_pass)
{
	json_object *entry;
	bool news;

	pthread_mutex_lock(&lock);
	by_name = by_name ? by_name : json_object_new_object();
	entry = json_put_object(by_name, name);
	news = strcmp(json_string(entry, "reason"), reason) != 0;
	json_put_string(entry, "uuid", uuid);
	json_put_string(entry, "reason", reason);
	json_put_bool(entry, "may_pass", may_pass);
	pthread_mutex_unlock(&lock);
	if (news)
		event_publish(HOST_DEGRADED, name, NULL, "%s", reason);
}

static bool take_off(const char *name)
{
	bool listed;

	pthread_mutex_lock(&lock);
	listed = json_has(by_name, name);
	if (listed)
		json_object_object_del(by_name, name);
	pthread_mutex_unlock(&lock);
	return listed;
}

void degraded_follow(const struct vm *vm, json_object *report)
{
	if (json_has(report, "reason"))
		degraded_set(vm->name, vm->uuid, json_string(report, "reason"), true);
	else if (take_off(vm->name))
		event_publish(HOST_RECOVERED, vm->name, NULL, "it has what its policy asks for");
}

bool degraded_has(const char *name)
{
	bool listed;

	pthread_mutex_lock(&lock);
	listed = json_has(by_name, name);
	pthread_mutex_unlock(&lock);
	return listed;
}

bool degraded_may_pass(const char *name)
{
	bool may_pass;

	pthread_mutex_lock(&lock);
	may_pass = json_flag(json_get(by_name, name), "may_pass");
	pthread_mutex_unlock(&lock);
	return may_pass;
}

void degraded_forget(const char *name)
{
	take_off(name);
}

json_object *degraded_list(void)
{
	json_object *list = json_object_new_array();
	struct json_object_iter member;

	pthread_mutex_lock(&lock);
	if (by_name) {
		json_object_object_foreachC(by_name, member) {
			json_object *entry = json_append_object(list);

			json_put_string(entry, "name", member.key);
			json_put_string(entry, "uuid", json_string(member.val, "uuid"));
			json_put_string(entry, "reason", json_string(member.val, "reason"));
		}
	}
	pthread_mutex_unlock(&lock);
	return list;
}
