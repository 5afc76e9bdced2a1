// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/protocol.h"
#include "daemon/connection.h"
#include "host/host.h"

#define NO_GROUP ((gid_t)-1)

static _Atomic gid_t admin_group = NO_GROUP;

static bool is_in_admin_group(int fd, gid_t primary)
{
	gid_t *groups AUTO_FREE = NULL;
	socklen_t size = 0;

	if (admin_group == NO_GROUP)
		return false;
	/* The first call only learns the size. */
	getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size);
	groups = allocate(size, 1);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size))
		size = 0;
	for (size_t i = 0; i < size / sizeof(*groups); i++) {
		if (groups[i] == admin_group)
			return true;
	}
	return primary == admin_group;
}

static int on_connection(sd_event_source *source, int listening, uint32_t events, void *unused)
{
	int fd = accept4(listening, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct ucred peer;
	socklen_t size = sizeof(peer);

	if (fd < 0)
		return 0;
	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size))
		close(fd);
	else
		connection_open(sd_event_source_get_event(source),
				&(struct caller){ peer.pid, peer.uid,
						  !peer.uid || is_in_admin_group(fd, peer.gid),
						  fd });
	return 0;
}

int listener_find_group(const struct config *config, gid_t *id, struct error *error)
{
	const struct group *group = config->group ? getgrnam(config->group) : NULL;

	if (config->group && !group)
		return invalid(error, "config: group: this host has none named '%.80s'",
			       config->group);
	*id = group ? group->gr_gid : NO_GROUP;
	return 0;
}

void listener_set_group(gid_t id)
{
	admin_group = id;
}

/* The lock is held for the life of the process. */
static int claim_socket_path(const char *path, struct error *error)
{
	char *folder AUTO_FREE = copy_text(path), *lock AUTO_FREE = format_text("%s.lock", path);
	int fd;

	mkdir(dirname(folder), 0755);
	fd = open(lock, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
	if (fd < 0)
		return failed_by(error, errno, "cannot create %s", lock);
	if (flock(fd, LOCK_EX | LOCK_NB)) {
		close(fd);
		return failed(error, "another tt-vmd is running on %s", path);
	}
	unlink(path);
	return 0;
}

int listener_start(sd_event *loop, struct error *error)
{
	const char *path = api_socket_path();
	struct sockaddr_un address;
	int fd, cause;
	gid_t group;

	if (listener_find_group(host_config(), &group, error) ||
	    api_socket_address(&address, error) || claim_socket_path(path, error))
		return -1;
	listener_set_group(group);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	/* Anyone may connect. What they may do then depends on their credentials. */
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) || chmod(path, 0666) ||
	    listen(fd, SOMAXCONN))
		cause = errno;
	else
		cause = -sd_event_add_io(loop, NULL, fd, EPOLLIN, on_connection, NULL);
	return cause ? failed_by(error, cause, "cannot listen on %s", path) : 0;
}

void listener_stop(void)
{
	unlink(api_socket_path());
}
