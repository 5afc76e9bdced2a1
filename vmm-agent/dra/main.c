// SPDX-License-Identifier: GPL-2.0-only
/* tt-vm-dra. The kernel has the slots, so pods keep them whenever and however it ends. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/version.h"
#include "dra/claim_watch.h"
#include "dra/cluster.h"
#include "dra/driver.h"
#include "dra/hook.h"
#include "dra/ledger.h"
#include "dra/plugin_socket.h"
#include "dra/rounds.h"

#define RETRY_SECONDS 3

static const char help[] =
	"Usage: tt-vm-dra [--kubeconfig FILE] [--kubelet FOLDER] [--runtime SOCKET]\n"
	"\n"
	"The Kubernetes driver: offers this node's TT cores, and gives pods the slots that they claim.\n"
	"\n"
	"  --kubeconfig FILE  the kubelet's own; that of kubeadm, k3s or RKE2 unless given\n"
	"  --kubelet FOLDER   the kubelet's root; /var/lib/kubelet unless given\n"
	"  --runtime SOCKET   the container runtime's; containerd's usual one unless given\n"
	"  --hook CLAIM       hand a claim's slots to a container, as the runtime has it do\n"
	"  --version          print the version\n"
	"\n"
	"Example: tt-vm-dra --kubeconfig /var/lib/k0s/kubelet.conf --kubelet /var/lib/k0s/kubelet\n";

/* The file stays open, and so locked, for as long as the driver runs. */
static int be_the_only_one(struct error *error)
{
	int fd;

	mkdir(LEDGER_FOLDER, 0700);
	fd = open(LEDGER_FOLDER, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return failed_by(error, errno, "cannot open " LEDGER_FOLDER);
	return flock(fd, LOCK_EX | LOCK_NB) ? failed(error, "another tt-vm-dra is running") : 0;
}

/* The host may join its cluster at any time. */
static int await_cluster(struct error *error)
{
	char *trouble AUTO_FREE = NULL;

	while (cluster_find_node(&shared_cluster, error)) {
		if (error->status == STATUS_INVALID)
			return -1;
		driver_log_change(&trouble, error);
		sleep(RETRY_SECONDS);
	}
	return 0;
}

static int serve(struct error *error)
{
	signal(SIGPIPE, SIG_IGN);
	driver.program = realpath("/proc/self/exe", NULL);
	if (!driver.program)
		return failed_by(error, errno, "cannot find its own program");
	if (curl_global_init(CURL_GLOBAL_DEFAULT))
		return failed(error, "cannot set libcurl up");
	if (be_the_only_one(error) || await_cluster(error) || claim_watch_start(error) ||
	    plugin_socket_start(error))
		return -1;
	driver_log("version " TT_VM_VERSION " serves node %s", driver.node);
	rounds_run();
}

static int run(int argc, char **argv, struct error *error)
{
	static const struct option options[] = {
		{ "kubeconfig", required_argument, NULL, 'c' },
		{ "kubelet", required_argument, NULL, 'k' },
		{ "runtime", required_argument, NULL, 'r' },
		{ "hook", required_argument, NULL, 'o' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'v' },
		{ 0 },
	};
	const char *claim = NULL;
	int option;

	while ((option = getopt_long(argc, argv, ":h", options, NULL)) >= 0) {
		if (option == 'h' || option == 'v') {
			fputs(option == 'h' ? help : "tt-vm-dra " TT_VM_VERSION "\n", stdout);
			return 0;
		}
		if (option == ':' || option == '?')
			return invalid(error, "the option '%s' %s; see --help", argv[optind - 1],
				       option == ':' ? "needs a value" : "is unknown");
		*(option == 'c' ? &driver.kubeconfig :
		  option == 'k' ? &driver.kubelet_folder :
		  option == 'r' ? &driver.runtime_socket :
				  &claim) = optarg;
	}
	if (optind < argc)
		return invalid(error, "'%s' is not expected; see --help", argv[optind]);
	return claim ? hook_run(claim, error) : serve(error);
}

int main(int argc, char **argv)
{
	struct error error;

	if (!run(argc, argv, &error))
		return STATUS_DONE;
	driver_log("%s", error.message);
	return (int)error.status;
}
