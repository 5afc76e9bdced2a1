// SPDX-License-Identifier: GPL-2.0-only
/* tt-vmd. The kernel has the schedule, so VMs keep their slots whenever and however it ends. */
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "api/client.h"
#include "api/protocol.h"
#include "base/text.h"
#include "base/version.h"
#include "daemon/connection.h"
#include "daemon/listener.h"
#include "daemon/methods.h"
#include "daemon/residence.h"
#include "device/control.h"
#include "host/history_file.h"
#include "host/host.h"
#include "host/lanes.h"
#include "host/notices.h"
#include "libvirt/definitions.h"
#include "libvirt/domain.h"
#include "watching/closings.h"
#include "watching/files.h"
#include "watching/program_news.h"
#include "watching/rounds.h"

static const char help[] = "Usage: tt-vmd [--config FILE] [--check]\n"
			   "\n"
			   "The agent: admits VMs and threads to the time-triggered schedule.\n"
			   "\n"
			   "  --config FILE  the host's config; " DEFAULT_CONFIG_PATH
			   " unless given\n"
			   "  --check        only check the config, also against what runs\n"
			   "  --version      print the version\n"
			   "\n"
			   "Example: tt-vmd --config new-config.json --check\n";

static int open_loop(sd_event **loop, struct error *error)
{
	sigset_t signals;
	int cause;

	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);

	cause = sd_event_default(loop);
	if (cause >= 0)
		cause = sd_event_add_signal(*loop, NULL, SIGTERM, NULL, NULL);
	if (cause >= 0)
		cause = sd_event_add_signal(*loop, NULL, SIGINT, NULL, NULL);
	return cause < 0 ? failed_by(error, -cause, "cannot set up the main loop") : 0;
}

static void prepare_for_many_lanes(void)
{
	struct rlimit files;

	/* Each would otherwise leave a heap of its own behind. */
	mallopt(M_ARENA_MAX, 1);
	if (getrlimit(RLIMIT_NOFILE, &files))
		return;
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
}

static int serve(struct error *error)
{
	sd_event *loop;
	int cause;

	if (control_check_kernel(error) || open_loop(&loop, error) || listener_start(loop, error))
		return -1;
	prepare_for_many_lanes();
	domain_init_library();
	residence_lock();
	notices_set_listener(connection_broadcast);
	if (lanes_start(loop, error) || program_news_start(loop, error) ||
	    files_watch(loop, error) || rounds_start(loop, error)) {
		listener_stop();
		return -1;
	}
	sd_notify(0, "READY=1");
	log_message(LOG_INFO, "version " TT_VM_VERSION " is ready");

	cause = sd_event_loop(loop);
	listener_stop();
	/* The host may be shutting down, with VMs that have only just stopped. */
	closings_publish();
	notices_store_left_out(true);
	history_file_await();
	return cause < 0 ? failed_by(error, -cause, "the main loop failed") : 0;
}

/* With no agent to ask, nothing can be said of what runs. */
static int check_against_host(const struct config *config, struct error *error)
{
	json_object *params AUTO_JSON = json_object_new_object(), *result AUTO_JSON = NULL, *note;
	DEFINITIONS(kept);

	if (definitions_read_kept(config, &kept, error))
		return -1;
	if (!config->document || access(api_socket_path(), F_OK))
		return 0;
	json_object_object_add(params, "config", json_object_get(config->document));
	json_put_bool(params, "dry_run", true);
	if (api_call("reload", params, &result, error) && error->status == STATUS_REFUSED)
		return -1;
	if (!result)
		json_object_array_add(json_put_array(params, "notes"),
				      json_new_string(error->message));
	json_for_each(note, json_get(result ?: params, "notes")) {
		char *text AUTO_FREE = text_printable(json_object_get_string(note));

		fprintf(stderr, "tt-vmd: note: %s%s\n",
			result ? "" : "the config is well formed, but was not tried on what runs: ",
			text);
	}
	return 0;
}

static int run(int argc, char **argv, struct error *error)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'k' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'v' },
		{ 0 },
	};
	static struct config config;
	const char *path = NULL;
	bool check_only = false;
	int option;

	while ((option = getopt_long(argc, argv, ":h", options, NULL)) >= 0) {
		if (option == 'h' || option == 'v') {
			fputs(option == 'h' ? help : "tt-vmd " TT_VM_VERSION "\n", stdout);
			return 0;
		}
		if (option != 'c' && option != 'k')
			return invalid(error, "the option '%s' %s; see --help", argv[optind - 1],
				       option == ':' ? "needs a value" : "is unknown");
		path = option == 'c' ? optarg : path;
		check_only |= option == 'k';
	}
	if (optind < argc)
		return invalid(error, "'%s' is not expected; see --help", argv[optind]);
	if (config_load(path, &config, error))
		return -1;
	control_suit_config(&config);
	host_set_config(&config);
	config_path = path;
	return check_only ? check_against_host(&config, error) : serve(error);
}

int main(int argc, char **argv)
{
	struct error error = { STATUS_DONE };
	bool fails = run(argc, argv, &error);

	if (fails) {
		char *message AUTO_FREE = text_printable(error.message);

		fprintf(stderr, "tt-vmd: %s\n", message);
	}
	fflush(stdout);
	/* A lane may be inside libvirt, whose exit handlers must not run beside it. */
	_exit(fails ? (int)error.status : STATUS_DONE);
}
