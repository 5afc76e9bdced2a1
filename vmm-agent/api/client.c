// SPDX-License-Identifier: GPL-2.0-only
#include "api/client.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "api/protocol.h"
#include "base/file.h"
#include "device/control.h"

#define PATIENCE_SECONDS 60

static void set_patience(int fd, time_t seconds)
{
	struct timeval limit = { .tv_sec = seconds };

	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
}

/* Names the first thing that is missing, since without it the agent cannot work. */
static int explain_absence(int cause, struct error *error)
{
	if (control_check_module(error))
		return -1;
	if (cause == ENOENT || cause == ECONNREFUSED)
		return failed(error,
			      "the agent is not running (nothing listens on %s); start tt-vmd",
			      api_socket_path());
	return failed_by(error, cause, "cannot reach the agent, tt-vmd, at %s", api_socket_path());
}

static int send_request(int seconds, const char *method, json_object *params, FILE **stream,
			struct error *error)
{
	char *line AUTO_FREE = api_request_line(method, params);
	size_t left = strlen(line);
	struct sockaddr_un address;
	int fd;

	if (api_socket_address(&address, error))
		return -1;
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	*stream = fd < 0 ? NULL : fdopen(fd, "r");
	if (!*stream)
		return failed_by(error, errno, "cannot make a socket");
	set_patience(fd, seconds);
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)))
		return explain_absence(errno, error);
	for (const char *next = line; left;) {
		ssize_t sent = send(fd, next, left, MSG_NOSIGNAL);

		/* The agent says why it hung up, and the next read finds that. */
		if (sent < 0)
			break;
		next += sent;
		left -= (size_t)sent;
	}
	return 0;
}

static int read_reply(FILE *stream, json_object **result, struct error *error)
{
	char *line AUTO_FREE = NULL;
	size_t room = 0;
	ssize_t length;

	errno = 0;
	length = getline(&line, &room, stream);
	if (length > 0 && line[length - 1] == '\n')
		return api_read_reply(line, result, error);
	if (errno == EAGAIN)
		return failed(
			error,
			"the agent, tt-vmd, did not answer in time; if it had begun, it may still finish");
	return failed(error, "the agent, tt-vmd, went away without an answer");
}

int api_call_within(int seconds, const char *method, json_object *params, json_object **result,
		    struct error *error)
{
	FILE *stream CLEANUP(close_stream) = NULL;

	return send_request(seconds, method, params, &stream, error) ?:
		       read_reply(stream, result, error);
}

int api_call(const char *method, json_object *params, json_object **result, struct error *error)
{
	return api_call_within(PATIENCE_SECONDS, method, params, result, error);
}

int api_follow_events(void (*handle)(json_object *event, void *context), void *context,
		      struct error *error)
{
	FILE *stream CLEANUP(close_stream) = NULL;
	json_object *accepted AUTO_JSON = NULL;

	if (send_request(PATIENCE_SECONDS, "events", NULL, &stream, error) ||
	    read_reply(stream, &accepted, error))
		return -1;
	set_patience(fileno(stream), 0);
	for (;;) {
		json_object *event AUTO_JSON = NULL;

		if (read_reply(stream, &event, error))
			return failed(error, "the agent, tt-vmd, has stopped sending events");
		handle(event, context);
	}
}
