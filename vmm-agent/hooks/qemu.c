// SPDX-License-Identifier: GPL-2.0-only
/*
 * This fails only to stop the start of a VM with a TT policy: at "reconnect" a failure
 * would kill a running VM. It prints nothing, since at "migrate" and "restore" that
 * would replace the domain's XML. It leaves no child behind, which libvirt would wait for.
 */
#include "hooks/qemu.h"

#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "api/client.h"
#include "base/file.h"
#include "base/text.h"
#include "hooks/nova_inquiry.h"
#include "libvirt/definitions.h"
#include "libvirt/domain_xml.h"
#include "libvirt/start_mark.h"
#include "model/config.h"

/* How long a VM that seems to have no policy waits for an agent that hangs. */
#define BRIEF_SECONDS 5
/* From "migrate" or "restore" to "prepare". Too long is safe: the VM is then not started. */
#define ANNOUNCED_SECONDS 600

static const struct step {
	const char *operation;
	const char *method;
	bool may_veto;
} steps[] = {
	{ "prepare", "hook_prepare", true },
	{ "started", "hook_started", true },
	/* If the agent is down, the kernel or the agent's next start frees the slots. */
	{ "release", "hook_release", false },
};

/* Leaves @config empty if the file is faulty. */
static void load_config(struct config *config)
{
	struct error error;

	if (!config_load(NULL, config, &error))
		return;
	syslog(LOG_WARNING,
	       "tt-vm: cannot read the host's config, so the hook cannot tell whether it gives this domain a profile: %s",
	       error.message);
	config_release(config);
	*config = (struct config){ .platform = default_platform };
}

/* A flavor that is charged for time and has no policy asks too, and the agent refuses it. */
static bool asks_for_time(const char *xml, const struct config *config)
{
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct error error;

	if (!config->domains.count && !domain_xml_may_have_policy(xml))
		return false;
	return domain_xml_read(xml, config, &vm, &error) ? vm.follows_flavor : !!vm.policy;
}

static int tell_agent(const struct step *step, const char *xml, const struct config *config,
		      bool *is_ours, struct error *error)
{
	json_object *params AUTO_JSON = json_object_new_object(), *result AUTO_JSON = NULL;
	struct vm vm CLEANUP(vm_release) = { 0 };
	bool faulty = domain_xml_may_have_policy(xml) && domain_xml_read(xml, NULL, &vm, error);

	*is_ours = faulty || vm.policy || asks_for_time(xml, config);
	if (faulty && step->may_veto)
		return -1;
	json_put_string(params, "xml", xml);
	if (*is_ours)
		return api_call(step->method, params, &result, error) && step->may_veto ? -1 : 0;
	if (!vm.follows_flavor)
		return 0;
	/* An agent with another config may know better. */
	if (!api_call_within(BRIEF_SECONDS, step->method, params, &result, error))
		return 0;
	return step->may_veto && error->status != STATUS_FAILED ? -1 : 0;
}

static int take_step(const struct step *step, const char *xml, bool *is_ours, struct error *error)
{
	struct config config CLEANUP(config_release) = { 0 };
	struct nova_inquiry inquiry = { 0 };
	int result;

	load_config(&config);
	*is_ours = false;
	if (!strcmp(step->operation, "prepare") && nova_inquire(xml, &config, &inquiry, error) &&
	    !asks_for_time(xml, &config))
		return -1;
	result = tell_agent(step, xml, &config, is_ours, error);
	nova_report(xml, &config, &inquiry, result ? error : NULL);
	return result;
}

/* Only the script that tells of migrations too sets that variable. */
static bool start_is_marked(const char *name)
{
	return getenv("TT_VM_MARKS_STARTS") && !strchr(name, '/') && domain_autostarts(name);
}

static void announce_start(const char *name, const char *operation)
{
	bool migrates = !strcmp(operation, "migrate");

	if ((migrates || !strcmp(operation, "restore")) && start_is_marked(name))
		start_mark_write(name, &(struct start_mark){ migrates ? START_IS_A_MIGRATION :
									START_IS_A_RESTORE,
							     .is_announced = true });
}

static void mark_start(const char *name, const char *operation, bool is_ours,
		       const struct error *veto)
{
	struct start_mark mark = { .kind = START_IS_PLAIN }, earlier;
	bool prepares = !strcmp(operation, "prepare");

	if (!start_is_marked(name) || !strcmp(operation, "release"))
		return;
	if (!is_ours || (!prepares && !veto)) {
		start_mark_remove(name);
		return;
	}
	if (start_mark_read(name, &earlier) &&
	    (!prepares || (earlier.is_announced && earlier.age_seconds < ANNOUNCED_SECONDS)))
		mark.kind = earlier.kind;
	mark.is_vetoed = veto;
	text_copy(mark.reason, sizeof(mark.reason), veto ? veto->message : "");
	start_mark_write(name, &mark);
}

int qemu_hook(const char *name, const char *operation, struct error *error)
{
	size_t size;
	char *raw AUTO_FREE = read_fd(STDIN_FILENO, &size), *decoded AUTO_FREE = NULL;
	/* Bytes that cannot be decoded must not stop an ordinary VM. */
	const char *xml = raw && !decode_user_text(raw, size, &decoded, error) ? decoded : raw;

	announce_start(name, operation);
	for (size_t i = 0; xml && i < ARRAY_SIZE(steps); i++) {
		bool is_ours;
		int result;

		if (strcmp(operation, steps[i].operation) != 0)
			continue;
		result = take_step(&steps[i], xml, &is_ours, error);
		mark_start(name, operation, is_ours, result ? error : NULL);
		return result;
	}
	return 0;
}
