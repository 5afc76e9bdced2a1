// SPDX-License-Identifier: GPL-2.0-only
#include "hooks/nova_inquiry.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "api/protocol.h"
#include "base/file.h"
#include "base/text.h"
#include "libvirt/nova.h"
#include "libvirt/nova_files.h"

#define HELPER "tt-vm-nova"

/* Returns an errno. */
static int start(const char *path, const char *const *argv, int output, pid_t *pid)
{
	posix_spawn_file_actions_t actions;
	int cause;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	cause = posix_spawn(pid, path, &actions, NULL, (char *const *)argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	return cause;
}

/* The helper is installed beside this program. It answers as the agent does, and ends in time. */
static int call_helper(const char *const *argv, json_object **result, struct error *error)
{
	char *self AUTO_FREE = realpath("/proc/self/exe", NULL), *reply AUTO_FREE = NULL;
	char *path AUTO_FREE = format_text("%s/" HELPER, self ? dirname(self) : "/usr/bin");
	int ends[2], cause;
	size_t size = 0;
	pid_t pid;

	if (pipe2(ends, O_CLOEXEC))
		return failed_by(error, errno, "cannot make a pipe");
	cause = start(path, argv, ends[1], &pid);
	close(ends[1]);
	if (!cause) {
		reply = read_fd(ends[0], &size);
		waitpid(pid, NULL, 0);
	}
	close(ends[0]);
	if (cause)
		return failed_by(error, cause, "cannot run %s", path);
	if (!reply || !size)
		return failed(error, "%s ended without an answer", path);
	return api_read_reply(reply, result, error);
}

/* Nova's config may be hidden from the hook, and the host offer time to Placement all the same. */
static bool host_has_nova(const struct config *config)
{
	NOVA_CONFIG_FILES(files);
	struct error ignored;

	if (config->nova_files)
		return *config->nova_files;
	return !nova_config_find(config, &files, &ignored) || !access(NOVA_PROVIDER_CONFIG, F_OK);
}

int nova_inquire(const char *xml, const struct config *config, struct nova_inquiry *inquiry,
		 struct error *error)
{
	json_object *result AUTO_JSON = NULL;
	struct nova_instance instance;
	const char *const *argv =
		(const char *[]){ HELPER, "learn", instance.name, instance.uuid, NULL };

	if (!nova_instance_read(xml, &instance) || !host_has_nova(config))
		return 0;
	inquiry->went_unanswered = call_helper(argv, &result, error) ||
				   json_has(result, "unanswered");
	inquiry->has_note = json_flag(result, "has_note");
	if (json_has(result, "unanswered")) {
		syslog(LOG_WARNING,
		       "tt-vm: domain '%s': Placement charges no time for it, so it may start, but %s",
		       instance.name, json_string(result, "unanswered"));
		return 0;
	}
	if (result) {
		if (nova_instance_read(xml, &instance) && instance.has_specs)
			return 0;
		error_set(error, STATUS_FAILED, "Nova's API names another flavor than the domain");
	}
	error_locate(error, "domain '%s': cannot find out what its flavor asks for", instance.name);
	syslog(LOG_WARNING, "tt-vm: %s", error->message);
	/* An instance's extra specs change only with its flavor. */
	return instance.has_specs ? 0 : -1;
}

void nova_report(const char *xml, const struct config *config, const struct nova_inquiry *inquiry,
		 const struct error *veto)
{
	char *place AUTO_FREE = NULL, *note AUTO_FREE = NULL;
	json_object *result AUTO_JSON = NULL;
	struct nova_instance instance;
	struct error error;

	if ((!veto && !inquiry->has_note) || inquiry->went_unanswered ||
	    !nova_instance_read(xml, &instance) || !host_has_nova(config))
		return;
	/* Room is short, and the owner does not know the instance by its domain's name. */
	if (veto) {
		const char *reason = veto->message;

		place = format_text("domain '%s': ", instance.name);
		reason += text_starts_with(reason, place) ? strlen(place) : 0;
		reason += text_starts_with(reason, "metadata: ") ? strlen("metadata: ") : 0;
		note = format_text("a host refused it: %s", reason);
	}
	if (call_helper((const char *[]){ HELPER, "tell", instance.uuid, note, NULL }, &result,
			&error))
		syslog(LOG_WARNING, "tt-vm: domain '%s': cannot change its description in Nova: %s",
		       instance.name, error.message);
}
