// SPDX-License-Identifier: GPL-2.0-only
#include "dra/plugin_socket.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/text.h"
#include "dra/driver.h"
#include "dra/kubelet.h"

#define LOOK_EVERY_MS 2000

static struct sockaddr_un address = { .sun_family = AF_UNIX };
static char *folder;
static int listener = -1;

static int listen_anew(struct error *error)
{
	close_fd(&listener);
	mkdir(folder, 0750);
	listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	/* The file gets the mode that the socket has. */
	if (listener < 0 || fchmod(listener, 0600) ||
	    bind(listener, (struct sockaddr *)&address, sizeof(address)) ||
	    listen(listener, SOMAXCONN))
		return failed_by(error, errno, "cannot listen on %s", address.sun_path);
	return 0;
}

static void *serve_connection(void *context)
{
	int *fd AUTO_FREE = context;

	grpc_serve(*fd, kubelet_methods);
	close(*fd);
	return NULL;
}

static int take_connection(struct error *error)
{
	int *fd = allocate(1, sizeof(*fd));

	*fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	if (*fd < 0)
		error_set_cause(error, errno, "cannot take a connection on %s", address.sun_path);
	else if (!driver_start_thread(serve_connection, fd, error))
		return 0;
	close_fd(fd);
	free(fd);
	return -1;
}

static void *take_connections(void *unused)
{
	char *trouble = NULL;

	for (;;) {
		struct pollfd waiting = { .fd = listener, .events = POLLIN };
		struct error error;
		bool fails = access(address.sun_path, F_OK) ?
				     listen_anew(&error) :
				     poll(&waiting, 1, LOOK_EVERY_MS) > 0 &&
					     take_connection(&error);

		driver_log_change(&trouble, fails ? &error : NULL);
		if (fails)
			poll(NULL, 0, LOOK_EVERY_MS);
	}
	return NULL;
}

int plugin_socket_start(struct error *error)
{
	char *path AUTO_FREE = NULL;

	folder = format_text("%s/plugins_registry", driver.kubelet_folder);
	path = format_text("%s/" DRIVER ".sock", folder);
	if (strlen(path) >= sizeof(address.sun_path))
		return invalid(
			error,
			"--kubelet: '%.200s' is too long for a socket's path, which has at most %zu bytes",
			path, sizeof(address.sun_path) - 1);
	text_copy(address.sun_path, sizeof(address.sun_path), path);
	/* The thread makes it, since the kubelet may have yet to make its own folder. */
	unlink(path);
	return driver_start_thread(take_connections, NULL, error);
}
