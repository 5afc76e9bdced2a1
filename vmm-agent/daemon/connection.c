// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/connection.h"

#include <errno.h>
#include <malloc.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "api/protocol.h"
#include "base/file.h"
#include "host/lanes.h"
#include "daemon/methods.h"
#include "watching/closings.h"

/* Those who may change, those who may only read, and the followers of each have their own room. */
#define MAX_ADMINS 512
#define MAX_READERS 256
#define MAX_READERS_OF_ONE_USER 32
#define MAX_FOLLOWERS 128
#define MAX_FOLLOWERS_OF_ONE_READER 8
#define MAX_ADMIN_REQUEST (2 * FILE_SIZE_LIMIT)
#define MAX_READER_REQUEST 4096UL
/* To send a request, and again to take the answer. */
#define PATIENCE_US 10000000
/* Of notices that a follower has not taken. */
#define MAX_BACKLOG (1UL << 20)
#define LARGE_BUFFER (1UL << 15)

/* A reader is served only while nobody else waits. */
#define PRIORITY_OF_ADMINS (SD_EVENT_PRIORITY_NORMAL - 10)
#define PRIORITY_OF_READERS (SD_EVENT_PRIORITY_NORMAL + 10)

enum phase { READING, WORKING, ANSWERING, FOLLOWING };

struct connection {
	LIST_ENTRY(connection) link;
	struct caller caller;
	enum phase phase;
	sd_event_source *io;
	sd_event_source *timer;

	/* The request, and later what is to be sent. */
	char *buffer;
	size_t length;
	size_t room;
	size_t sent;

	/* A lane's, while WORKING. */
	json_object *request;
	struct call call;
	char *answer;
};

static LIST_HEAD(, connection) connections;

static void drop(struct connection *connection)
{
	bool was_large = connection->room > LARGE_BUFFER;

	LIST_REMOVE(connection, link);
	sd_event_source_disable_unref(connection->io);
	sd_event_source_disable_unref(connection->timer);
	close(connection->caller.socket);
	json_object_put(connection->request);
	free(connection->buffer);
	free(connection);
	/* A large table passes through as JSON, whose many small pieces malloc would keep. */
	if (was_large)
		malloc_trim(0);
}

static void append(struct connection *connection, const char *data, size_t size)
{
	if (connection->length + size >= connection->room) {
		char *old AUTO_FREE = connection->buffer;

		connection->room = 2 * (connection->length + size) + 1;
		connection->buffer = allocate(connection->room, 1);
		if (old)
			memcpy(connection->buffer, old, connection->length);
	}
	memcpy(connection->buffer + connection->length, data, size);
	connection->length += size;
	connection->buffer[connection->length] = '\0';
}

static void wait_for(struct connection *connection, uint32_t events)
{
	sd_event_source_set_io_events(connection->io, events);
	sd_event_source_set_enabled(connection->io, SD_EVENT_ON);
}

/* Takes over @line. */
static void answer(struct connection *connection, char *line, enum phase phase)
{
	connection->phase = phase;
	connection->length = 0;
	append(connection, line, strlen(line));
	free(line);
	wait_for(connection, EPOLLOUT);
	sd_event_source_set_time_relative(connection->timer, PATIENCE_US);
	sd_event_source_set_enabled(connection->timer,
				    phase == FOLLOWING ? SD_EVENT_OFF : SD_EVENT_ONESHOT);
}

static void answer_for_lane(void *argument)
{
	struct connection *connection = argument;

	answer(connection, connection->answer, ANSWERING);
}

static void work_on_call(void *argument)
{
	struct connection *connection = argument;
	struct pollfd client = { .fd = connection->caller.socket };

	/* A client that gave up while libvirt was stuck has reported failure, so nothing is done. */
	poll(&client, 1, 0);
	connection->answer = client.revents & POLLHUP ? copy_text("") :
							method_answer(&connection->call);
	loop_post(answer_for_lane, connection);
}

/* All changes to a domain go through one lane, whatever they call it. */
static void find_true_lane(void *argument)
{
	struct connection *connection = argument;
	char *lane AUTO_FREE = method_true_lane(&connection->call);

	if (lane)
		lane_post(lane, work_on_call, connection);
	else
		work_on_call(connection);
}

static bool has_room_for(const struct caller *caller, bool to_follow)
{
	size_t alike = 0, own = 0;
	struct connection *other;

	LIST_FOREACH(other, &connections, link) {
		if (other->caller.may_change != caller->may_change ||
		    (other->phase == FOLLOWING) != to_follow)
			continue;
		alike++;
		own += other->caller.uid == caller->uid;
	}
	if (to_follow)
		return alike < MAX_FOLLOWERS &&
		       (caller->may_change || own < MAX_FOLLOWERS_OF_ONE_READER);
	return caller->may_change ? alike < MAX_ADMINS :
				    alike < MAX_READERS && own < MAX_READERS_OF_ONE_USER;
}

static void start_following(void *argument)
{
	struct connection *connection = argument;
	json_object *nothing AUTO_JSON = json_object_new_object();
	struct error error = {
		STATUS_FAILED,
		.message =
			"too many clients are following the events; end one, or use 'journalctl -f -t tt-vmd'"
	};

	if (has_room_for(&connection->caller, true))
		answer(connection, api_result_line(nothing), FOLLOWING);
	else
		answer(connection, api_error_line(&error), ANSWERING);
}

static void begin_work(struct connection *connection)
{
	connection->phase = WORKING;
	sd_event_source_set_enabled(connection->io, SD_EVENT_OFF);
	sd_event_source_set_enabled(connection->timer, SD_EVENT_OFF);
}

/* Tasks that ended before the follower came are no news to it, so their notices go out first. */
static void follow_from_now(struct connection *connection)
{
	begin_work(connection);
	closings_publish();
	loop_post(start_following, connection);
}

static void make_call(struct connection *connection)
{
	const char *lane = method_lane(&connection->call);

	connection->call.on_loop = !lane;
	if (!lane) {
		answer(connection, method_answer(&connection->call), ANSWERING);
		return;
	}
	begin_work(connection);
	lane_post(lane, find_true_lane, connection);
}

static int parse_request(struct connection *connection, struct error *error)
{
	char *text AUTO_FREE = NULL, *rest;

	if (decode_user_text(connection->buffer, connection->length, &text, error))
		return -1;
	rest = text;
	if (!json_parse(strsep(&rest, "\n"), &connection->request, error))
		return 0;
	if (rest && *rest)
		error_append(error, "; a request is one line, as 'jq -c' prints it");
	return -1;
}

static void handle_request(struct connection *connection)
{
	struct call *call = &connection->call;
	struct error error;

	if (parse_request(connection, &error)) {
		error_locate(&error, "request");
		answer(connection, api_error_line(&error), ANSWERING);
	} else if (method_find(connection->request, call, &error)) {
		answer(connection, api_error_line(&error), ANSWERING);
	} else if (!call->method->run) {
		follow_from_now(connection);
	} else {
		make_call(connection);
	}
}

static void read_more(struct connection *connection)
{
	size_t limit = connection->caller.may_change ? MAX_ADMIN_REQUEST : MAX_READER_REQUEST;
	char chunk[65536];
	ssize_t got = recv(connection->caller.socket, chunk, sizeof(chunk), 0);
	struct error error;

	if (got < 0 && errno == EAGAIN)
		return;
	if (got < 0 || (!got && !connection->length)) {
		drop(connection);
		return;
	}
	append(connection, chunk, (size_t)got);
	if (connection->length > limit) {
		error_set(&error, STATUS_INVALID, "request: longer than the limit of %zu bytes%s",
			  limit,
			  connection->caller.may_change ?
				  "" :
				  " for a user who may not change the schedule");
		answer(connection, api_error_line(&error), ANSWERING);
	} else if (!got || memchr(chunk, '\n', (size_t)got)) {
		handle_request(connection);
	}
}

static void write_more(struct connection *connection)
{
	ssize_t sent = send(connection->caller.socket, connection->buffer + connection->sent,
			    connection->length - connection->sent, MSG_NOSIGNAL);

	if (sent < 0 && errno == EAGAIN)
		return;
	connection->sent += sent > 0 ? (size_t)sent : 0;
	if (sent >= 0 && connection->sent < connection->length)
		return;
	if (sent < 0 || connection->phase != FOLLOWING) {
		drop(connection);
		return;
	}
	connection->sent = 0;
	connection->length = 0;
	wait_for(connection, 0);
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *argument)
{
	struct connection *connection = argument;

	if (connection->phase == READING)
		read_more(connection);
	else if (events & (EPOLLHUP | EPOLLERR))
		drop(connection);
	else
		write_more(connection);
	return 0;
}

static int on_impatience(sd_event_source *source, uint64_t now, void *connection)
{
	drop(connection);
	return 0;
}

/* The oldest reader that is only slow makes way for a user who has no connection yet. */
static bool make_room_for(const struct caller *caller)
{
	struct connection *other, *oldest = NULL;

	LIST_FOREACH(other, &connections, link) {
		if (other->caller.may_change || other->phase == FOLLOWING)
			continue;
		if (other->caller.uid == caller->uid)
			return false;
		if (other->phase != WORKING)
			oldest = other;
	}
	if (!oldest || caller->may_change)
		return false;
	drop(oldest);
	return true;
}

static void turn_away(int fd)
{
	struct error error = {
		STATUS_FAILED,
		.message = "the agent has too many connections open; try again in 10 seconds"
	};
	char *line AUTO_FREE = api_error_line(&error);

	send(fd, line, strlen(line), MSG_NOSIGNAL);
	close(fd);
}

void connection_open(sd_event *loop, const struct caller *caller)
{
	int priority = caller->may_change ? PRIORITY_OF_ADMINS : PRIORITY_OF_READERS;
	struct connection *connection;

	if (!has_room_for(caller, false) && !make_room_for(caller)) {
		turn_away(caller->socket);
		return;
	}
	connection = allocate(1, sizeof(*connection));
	connection->caller = *caller;
	connection->call.caller = *caller;
	LIST_INSERT_HEAD(&connections, connection, link);
	if (sd_event_add_io(loop, &connection->io, caller->socket, EPOLLIN, on_ready, connection) <
		    0 ||
	    sd_event_add_time_relative(loop, &connection->timer, CLOCK_MONOTONIC, PATIENCE_US, 0,
				       on_impatience, connection) < 0) {
		drop(connection);
		return;
	}
	sd_event_source_set_priority(connection->io, priority);
	/* After the socket: a client is not to blame for the time the agent was busy. */
	sd_event_source_set_priority(connection->timer, priority + 1);
}

static void send_to_followers(void *notice)
{
	char *line AUTO_FREE = api_result_line(notice);
	struct connection *connection, *next;

	json_object_put(notice);
	for (connection = LIST_FIRST(&connections); connection; connection = next) {
		next = LIST_NEXT(connection, link);
		if (connection->phase != FOLLOWING)
			continue;
		append(connection, line, strlen(line));
		wait_for(connection, EPOLLOUT);
		if (connection->length > MAX_BACKLOG)
			drop(connection);
	}
}

void connection_broadcast(json_object *notice)
{
	loop_post(send_to_followers, notice);
}
