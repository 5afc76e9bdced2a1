// SPDX-License-Identifier: GPL-2.0-only
#include "processes/proc_connector.h"

#include <errno.h>
#include <linux/cn_proc.h>
#include <linux/connector.h>
#include <linux/netlink.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define BUFFER_BYTES (2 << 20)
#define PAYLOAD_OFFSET (NLMSG_HDRLEN + sizeof(struct cn_msg))

static int connector = -1;
static bool is_listening, is_heard;

int proc_connector_open(void)
{
	struct sockaddr_nl address = { AF_NETLINK, .nl_groups = CN_IDX_PROC };
	int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_CONNECTOR);

	if (fd < 0)
		return -1;
	if (bind(fd, (struct sockaddr *)&address, sizeof(address))) {
		close(fd);
		return -1;
	}
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ BUFFER_BYTES }, sizeof(int));
	connector = fd;
	return fd;
}

void proc_connector_listen(bool listens)
{
	enum proc_cn_mcast_op operation = listens ? PROC_CN_MCAST_LISTEN : PROC_CN_MCAST_IGNORE;
	char message[PAYLOAD_OFFSET + sizeof(operation)];
	struct nlmsghdr header = { sizeof(message), .nlmsg_type = NLMSG_DONE };
	struct cn_msg body = { { CN_IDX_PROC, CN_VAL_PROC }, .len = sizeof(operation) };

	if (connector < 0 || listens == is_listening)
		return;
	memcpy(message, &header, sizeof(header));
	memcpy(message + NLMSG_HDRLEN, &body, sizeof(body));
	memcpy(message + PAYLOAD_OFFSET, &operation, sizeof(operation));
	send(connector, message, sizeof(message), 0);
	is_listening = listens;
	is_heard = false;
}

bool proc_connector_is_heard(void)
{
	return is_heard;
}

static bool translate(const struct proc_event *told, struct process_news *news)
{
	const typeof(told->event_data) *data = &told->event_data;

	/* All but a fork begin alike. */
	*news = (struct process_news){ .process = data->exec.process_tgid,
				       .tid = data->exec.process_pid,
				       .at_ns = told->timestamp_ns };
	switch (told->what) {
	case PROC_EVENT_FORK:
		news->process = data->fork.child_tgid;
		news->tid = data->fork.child_pid;
		news->parent = data->fork.parent_tgid;
		news->change = news->tid == news->process ? PROCESS_FORKED : THREAD_STARTED;
		return true;
	case PROC_EVENT_EXEC:
		news->change = PROCESS_EXECUTED;
		return true;
	case PROC_EVENT_COMM:
		news->change = THREAD_RENAMED;
		return true;
	case PROC_EVENT_EXIT:
		news->change = THREAD_EXITED;
		news->exit_code = data->exit.exit_code;
		return true;
	default:
		return false;
	}
}

bool proc_connector_read(struct process_news *news)
{
	while (connector >= 0) {
		char message[PAYLOAD_OFFSET + sizeof(struct proc_event)] = { 0 };
		struct sockaddr_nl sender = { 0 };
		socklen_t size = sizeof(sender);
		struct proc_event told;

		if (recvfrom(connector, message, sizeof(message), 0, (struct sockaddr *)&sender,
			     &size) < 0) {
			*news = (struct process_news){ .change = NEWS_WAS_LOST };
			return errno == ENOBUFS;
		}
		/* Only the kernel has the address 0. */
		if (sender.nl_pid || !is_listening)
			continue;
		memcpy(&told, message + PAYLOAD_OFFSET, sizeof(told));
		is_heard |= told.what != PROC_EVENT_NONE || !told.event_data.ack.err;
		if (translate(&told, news))
			return true;
	}
	return false;
}
