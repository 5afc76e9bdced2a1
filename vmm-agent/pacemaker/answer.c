// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/answer.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "api/client.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "libvirt/domain_xml.h"
#include "libvirt/status_file.h"
#include "pacemaker/names.h"
#include "pacemaker/operations.h"
#include "pacemaker/tools.h"

/* Well within the time-out of the checker's operations. */
#define PATIENCE_SECONDS 20

/* A VM's file, as far as it can be understood without the agent. */
struct domain_file {
	char *xml;
	struct vm vm;
	bool is_faulty;
	struct error fault;
	bool has_policy;
};

#define DOMAIN_FILE(name) struct domain_file name CLEANUP(domain_file_release) = { 0 }

static void domain_file_release(struct domain_file *file)
{
	free(file->xml);
	vm_release(&file->vm);
}

static int parse_domain_file(const struct cluster_vm *vm, struct domain_file *file)
{
	struct config config CLEANUP(config_release) = { 0 };
	struct error told_by_the_agent;
	bool has_config = !config_load(NULL, &config, &told_by_the_agent);

	if (!vm->file || *vm->file != '/')
		return invalid(&file->fault,
			       "the parameter 'config' of resource '%s' is not one absolute path",
			       vm->id);
	if (read_user_text(vm->file, &file->xml, &file->fault))
		return -1;
	if (domain_xml_read_draft(file->xml, has_config ? &config : NULL, &file->vm, &file->fault))
		return located(&file->fault, "%s", vm->file);
	return 0;
}

static void domain_file_read(const struct cluster_vm *vm, struct domain_file *file)
{
	file->is_faulty = parse_domain_file(vm, file);
	file->has_policy = file->is_faulty ? file->xml && domain_xml_may_have_policy(file->xml) :
					     file->vm.policy != NULL;
}

static bool qemu_runs(const struct vm *vm)
{
	char *path AUTO_FREE = format_text(STATUS_FOLDER "/%s.pid", vm->name);
	pid_t pid = *vm->name ? (pid_t)read_number(path) : 0;

	return pid > 0 && thread_is_alive(pid);
}

bool answer_is_no(const struct answer *answer)
{
	return answer->text && text_starts_with(answer->text, "no");
}

static void PRINTF_LIKE(3, 0)
	set_text(struct answer *answer, const char *word, const char *format, va_list values)
{
	char reason[1200], *plain AUTO_FREE = NULL;

	vsnprintf(reason, sizeof(reason), format, values);
	plain = tool_plain_text(reason);
	free(answer->text);
	answer->text = format_text("%s: %s", word, plain);
}

void answer_refuse(struct answer *answer, const char *format, ...)
{
	va_list values;

	va_start(values, format);
	if (!answer->is_present && !answer_is_no(answer))
		set_text(answer, "no", format, values);
	va_end(values);
}

static void PRINTF_LIKE(2, 3) remark(struct answer *answer, const char *format, ...)
{
	va_list values;

	va_start(values, format);
	if (!answer_is_no(answer))
		set_text(answer, "yes", format, values);
	va_end(values);
}

static int ask_agent(struct inquiry *inquiry, const char *xml, json_object **result,
		     struct error *error)
{
	json_object *params AUTO_JSON = json_object_new_object();
	uint64_t began_ns = clock_ns(CLOCK_MONOTONIC);

	if (inquiry->agent_hangs) {
		*error = inquiry->agent_error;
		return -1;
	}
	json_put_string(params, "xml", xml);
	if (!api_call_within(PATIENCE_SECONDS, "fits", params, result, error))
		return 0;
	inquiry->agent_hangs = error->status == STATUS_FAILED &&
			       clock_ns(CLOCK_MONOTONIC) - began_ns >
				       PATIENCE_SECONDS * NS_PER_SECOND / 2;
	inquiry->agent_error = *error;
	return -1;
}

/* Its policy may be in the hosts' configs, and missing from this one. */
static void judge_without_policy(const struct resource *resource, struct answer *answer)
{
	remark(answer, "it has no policy");
	if (resource->last_node)
		answer_refuse(
			answer,
			"it has run with a policy, but has none on this node; give it one, or run 'crm_resource -r %s --meta -d " LAST_NODE
			"' if it needs none",
			resource->id);
}

static void judge(struct inquiry *inquiry, const struct domain_file *file, bool is_active,
		  struct answer *answer)
{
	json_object *result AUTO_JSON = NULL;
	struct error error = { 0 };
	bool has_failed = ask_agent(inquiry, file->xml, &result, &error);
	/* The agent may have another config than the one in the file. */
	bool wants_time = error.status == STATUS_REFUSED || json_flag(result, "has_policy");

	answer->has_policy |= wants_time;
	if (has_failed && (wants_time || file->has_policy))
		answer_refuse(answer, "%s", error.message);
	if (json_flag(result, "has_started")) {
		if (json_has(result, "reason"))
			remark(answer, "it runs here, but is degraded: %s",
			       json_string(result, "reason"));
	} else if (wants_time && is_active && qemu_runs(&file->vm)) {
		remark(answer, "it runs here, but without the time that its policy asks for");
	}
}

static void begin(const struct cib *cib, const struct node *node, const struct resource *resource,
		  bool is_local, struct answer *answer)
{
	answer->text = copy_text("yes");
	for_each_of(vm, resource->vms, resource->nr_vms) {
		DOMAIN_FILE(file);

		domain_file_read(vm, &file);
		answer->has_policy |= file.has_policy;
		/* Pacemaker forgets that a VM runs when its failures are cleaned up. */
		answer->is_present |= operations_show_active(node, vm->id) ||
				      operations_show_arrival(cib, node, vm->id) ||
				      (is_local && qemu_runs(&file.vm));
		if (vm == resource->vms)
			answer->domain = copy_text(file.vm.name);
	}
}

void answer_find(struct inquiry *inquiry, const struct node *node, const struct resource *resource,
		 struct answer *answer)
{
	bool all_are_read = true;

	begin(inquiry->cib, node, resource, true, answer);
	if (inquiry->is_stopped) {
		if (answer->has_policy || resource->last_node)
			answer_refuse(answer, "the resource '" CHECKER "' does not run here");
		return;
	}
	for_each_of(vm, resource->vms, resource->nr_vms) {
		DOMAIN_FILE(file);

		domain_file_read(vm, &file);
		if (file.has_policy && !vm->survives_refusal)
			remark(answer,
			       "a refused migration would stop it; give its migrate_to on-fail=block");
		if (!file.is_faulty) {
			judge(inquiry, &file, operations_show_active(node, vm->id), answer);
			continue;
		}
		all_are_read = false;
		/* An ordinary VM may have its file on a disk that is mounted only where it runs. */
		if (file.has_policy || resource->last_node)
			answer_refuse(answer, "%s", file.fault.message);
		remark(answer, "it was not checked: %s", file.fault.message);
	}
	if (all_are_read && !answer->has_policy)
		judge_without_policy(resource, answer);
}

void answer_find_for_stranger(const struct inquiry *inquiry, const struct node *node,
			      const struct resource *resource, struct answer *answer)
{
	begin(inquiry->cib, node, resource, false, answer);
	if (!answer->has_policy && !resource->last_node)
		return;
	remark(answer, "it runs here without its time, since tt-vm is not installed on this node");
	answer_refuse(answer, "tt-vm is not installed on this node");
}

void answer_release(struct answer *answer)
{
	free(answer->text);
	free(answer->domain);
}
