// SPDX-License-Identifier: GPL-2.0-only
#include "pacemaker/ocf.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "base/version.h"
#include "pacemaker/names.h"
#include "pacemaker/round.h"
#include "pacemaker/tools.h"

#define STARTED_FILE CHECKER_FOLDER "/started"

enum { OCF_SUCCESS, OCF_ERR_GENERIC, OCF_ERR_UNIMPLEMENTED = 3, OCF_NOT_RUNNING = 7 };

static const char description[] =
	"<?xml version='1.0'?>\n"
	"<resource-agent name='Admission' version='" TT_VM_VERSION "'>\n"
	"<version>1.1</version>\n"
	"<longdesc lang='en'>\n"
	"Asks tt-vm whether each VirtualDomain resource fits this node, and puts the answer\n"
	"in the node attribute tt-vm-RESOURCE. 'tt-vm pacemaker enable' clones this agent, and\n"
	"adds the rules that use the answers.\n"
	"</longdesc>\n"
	"<shortdesc lang='en'>Says which real-time VMs fit a node</shortdesc>\n"
	"<parameters/>\n"
	"<actions>\n"
	"<action name='start' timeout='120s'/>\n"
	"<action name='stop' timeout='120s'/>\n"
	"<action name='monitor' timeout='120s' interval='10s' depth='0'/>\n"
	"<action name='meta-data' timeout='5s'/>\n"
	"<action name='validate-all' timeout='5s'/>\n"
	"</actions>\n"
	"</resource-agent>\n";

/* Pacemaker shows such a line in crm_mon. */
static int give_reason(const struct error *error, int status)
{
	char *reason AUTO_FREE = tool_plain_text(error->message);

	fprintf(stderr, "ocf-exit-reason:%s\n", reason);
	return status;
}

static int run_round(bool is_stopped, struct error *error)
{
	const char *node = getenv("OCF_RESKEY_CRM_meta_on_node");
	char *name AUTO_FREE = NULL;

	if (node)
		return round_run(node, is_stopped, error);
	if (tool_run(&name, error, "crm_node", "--name"))
		return -1;
	name[strcspn(name, "\n")] = '\0';
	return round_run(name, is_stopped, error);
}

/*
 * Pacemaker may have sent a VM here while the first round said no. It plans nothing until this
 * action ends, so the second round is in time to take that back. A failure is only logged, since
 * a failed stop would get the node fenced.
 */
static void withdraw(void)
{
	struct error error;

	for (int round = 0; round < 2; round++) {
		if (run_round(true, &error))
			give_reason(&error, OCF_SUCCESS);
	}
}

static int start(void)
{
	struct error error;

	if (replace_file(STARTED_FILE, "", &error) || run_round(false, &error))
		return give_reason(&error, OCF_ERR_GENERIC);
	return OCF_SUCCESS;
}

static int stop(void)
{
	struct error error;

	if (unlink(STARTED_FILE) && errno != ENOENT) {
		error_set_cause(&error, errno, "cannot remove " STARTED_FILE);
		return give_reason(&error, OCF_ERR_GENERIC);
	}
	withdraw();
	return OCF_SUCCESS;
}

static int monitor(void)
{
	struct error error;

	/* In standby and in maintenance mode, Pacemaker probes a node and starts nothing. */
	if (access(STARTED_FILE, F_OK)) {
		withdraw();
		return OCF_NOT_RUNNING;
	}
	return run_round(false, &error) ? give_reason(&error, OCF_ERR_GENERIC) : OCF_SUCCESS;
}

static int describe(void)
{
	return fputs(description, stdout) < 0 || fflush(stdout) ? OCF_ERR_GENERIC : OCF_SUCCESS;
}

/* It has no parameters. */
static int validate(void)
{
	return OCF_SUCCESS;
}

int ocf_act(const char *action)
{
	static const struct action {
		const char *name;
		int (*run)(void);
	} actions[] = {
		{ "start", start },	      { "stop", stop },
		{ "monitor", monitor },	      { "meta-data", describe },
		{ "validate-all", validate },
	};
	struct error error;
	const struct action *found = find_named(actions, "action", action, &error);

	return found ? found->run() : give_reason(&error, OCF_ERR_UNIMPLEMENTED);
}
