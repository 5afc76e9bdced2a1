// SPDX-License-Identifier: GPL-2.0-only
#include "dra/grpc.h"

#include <endian.h>
#include <nghttp2/nghttp2.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

/* A byte that says whether the message is compressed, and four with its length. */
#define PREFIX_SIZE 5
#define MOST_CALLS_AT_ONCE 64

#define STATUS_OK "0"
#define STATUS_BAD_ARGUMENT "3"
#define STATUS_TOO_LARGE "8"
#define STATUS_UNKNOWN_METHOD "12"

struct call {
	LIST_ENTRY(call) link;
	const struct grpc_method *method;
	const char *status;
	struct bytes request;
	struct bytes reply;
	size_t sent;
};

struct connection {
	const struct grpc_method *methods;
	/* Deleting a session does not close its streams. */
	LIST_HEAD(, call) calls;
};

void grpc_pack(const ProtobufCMessage *message, struct bytes *body)
{
	size_t size = protobuf_c_message_get_packed_size(message);
	uint32_t length = htobe32((uint32_t)size);

	*body = (struct bytes){ PREFIX_SIZE + size, allocate(PREFIX_SIZE + size + 1, 1) };
	memcpy(body->data + 1, &length, sizeof(length));
	protobuf_c_message_pack(message, body->data + PREFIX_SIZE);
}

void *grpc_unpack(const ProtobufCMessageDescriptor *type, const struct bytes *body)
{
	uint32_t length;

	if (body->size < PREFIX_SIZE || body->data[0])
		return NULL;
	memcpy(&length, body->data + 1, sizeof(length));
	if (be32toh(length) != body->size - PREFIX_SIZE)
		return NULL;
	return protobuf_c_message_unpack(type, NULL, be32toh(length), body->data + PREFIX_SIZE);
}

void *grpc_new(const ProtobufCMessageDescriptor *type)
{
	void *message = allocate(1, type->sizeof_message);

	protobuf_c_message_init(type, message);
	return message;
}

void grpc_release(void *message)
{
	protobuf_c_message_free_unpacked(*(ProtobufCMessage **)message, NULL);
}

static nghttp2_nv header(const char *name, const char *value)
{
	return (nghttp2_nv){ .name = (uint8_t *)name,
			     .value = (uint8_t *)value,
			     .namelen = strlen(name),
			     .valuelen = strlen(value) };
}

static void end_call(struct call *call)
{
	LIST_REMOVE(call, link);
	bytes_release(&call->request);
	bytes_release(&call->reply);
	free(call);
}

static int on_begin(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
	struct connection *connection = context;
	struct call *call;

	if (frame->hd.type != NGHTTP2_HEADERS || frame->headers.cat != NGHTTP2_HCAT_REQUEST)
		return 0;
	call = allocate(1, sizeof(*call));
	LIST_INSERT_HEAD(&connection->calls, call, link);
	return nghttp2_session_set_stream_user_data(session, frame->hd.stream_id, call);
}

static int on_header(nghttp2_session *session, const nghttp2_frame *frame, const uint8_t *name,
		     size_t name_size, const uint8_t *value, size_t value_size, uint8_t flags,
		     void *context)
{
	struct call *call = nghttp2_session_get_stream_user_data(session, frame->hd.stream_id);
	const struct connection *connection = context;

	/* The library ends both with a NUL. */
	if (!call || strcmp((const char *)name, ":path") != 0)
		return 0;
	for (const struct grpc_method *method = connection->methods; method->path; method++) {
		if (!strcmp(method->path, (const char *)value))
			call->method = method;
	}
	return 0;
}

static int on_data(nghttp2_session *session, uint8_t flags, int32_t stream, const uint8_t *data,
		   size_t size, void *context)
{
	struct call *call = nghttp2_session_get_stream_user_data(session, stream);

	if (call && !bytes_add(&call->request, data, size, GRPC_MESSAGE_LIMIT))
		call->status = STATUS_TOO_LARGE;
	return 0;
}

static ssize_t read_reply(nghttp2_session *session, int32_t stream, uint8_t *buffer, size_t room,
			  uint32_t *flags, nghttp2_data_source *source, void *context)
{
	struct call *call = source->ptr;
	size_t left = call->reply.size - call->sent, size = left < room ? left : room;
	nghttp2_nv trailer = header("grpc-status", call->status);

	if (size)
		memcpy(buffer, call->reply.data + call->sent, size);
	call->sent += size;
	if (size < left)
		return (ssize_t)size;
	*flags |= NGHTTP2_DATA_FLAG_EOF | NGHTTP2_DATA_FLAG_NO_END_STREAM;
	return nghttp2_submit_trailer(session, stream, &trailer, 1) ? NGHTTP2_ERR_CALLBACK_FAILURE :
								      (ssize_t)size;
}

static const char *answer(struct call *call)
{
	void *request CLEANUP(grpc_release) = NULL;

	if (!call->method)
		return STATUS_UNKNOWN_METHOD;
	request = grpc_unpack(call->method->request, &call->request);
	if (!request)
		return STATUS_BAD_ARGUMENT;
	call->method->answer(request, &call->reply);
	return STATUS_OK;
}

static int on_frame(nghttp2_session *session, const nghttp2_frame *frame, void *context)
{
	struct call *call = nghttp2_session_get_stream_user_data(session, frame->hd.stream_id);
	nghttp2_nv headers[] = { header(":status", "200"),
				 header("content-type", "application/grpc") };
	nghttp2_data_provider body = { .source.ptr = call, .read_callback = read_reply };

	if (!call || (frame->hd.type != NGHTTP2_HEADERS && frame->hd.type != NGHTTP2_DATA) ||
	    !(frame->hd.flags & NGHTTP2_FLAG_END_STREAM))
		return 0;
	call->status = call->status ?: answer(call);
	return nghttp2_submit_response(session, frame->hd.stream_id, headers, ARRAY_SIZE(headers),
				       &body);
}

static int on_close(nghttp2_session *session, int32_t stream, uint32_t cause, void *context)
{
	struct call *call = nghttp2_session_get_stream_user_data(session, stream);

	if (call)
		end_call(call);
	return 0;
}

static nghttp2_session *open_session(struct connection *connection)
{
	nghttp2_settings_entry limit = { NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS,
					 MOST_CALLS_AT_ONCE };
	nghttp2_session_callbacks *callbacks;
	nghttp2_session *session;

	if (nghttp2_session_callbacks_new(&callbacks))
		exit_for_lack_of("memory");
	nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, on_begin);
	nghttp2_session_callbacks_set_on_header_callback(callbacks, on_header);
	nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
	nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
	nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_close);
	if (nghttp2_session_server_new(&session, callbacks, connection) ||
	    nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, &limit, 1))
		exit_for_lack_of("memory");
	nghttp2_session_callbacks_del(callbacks);
	return session;
}

static bool send_all(nghttp2_session *session, int fd)
{
	const uint8_t *next;
	ssize_t left, sent;

	while ((left = nghttp2_session_mem_send(session, &next)) > 0) {
		for (; left; left -= sent, next += sent) {
			sent = send(fd, next, (size_t)left, MSG_NOSIGNAL);
			if (sent < 0)
				return false;
		}
	}
	return !left;
}

void grpc_serve(int fd, const struct grpc_method *methods)
{
	struct connection connection = { .methods = methods };
	nghttp2_session *session = open_session(&connection);
	uint8_t buffer[16384];

	while (send_all(session, fd) && nghttp2_session_want_read(session)) {
		ssize_t size = read(fd, buffer, sizeof(buffer));

		if (size <= 0 || nghttp2_session_mem_recv(session, buffer, (size_t)size) < 0)
			break;
	}
	nghttp2_session_del(session);
	for (struct call *call = LIST_FIRST(&connection.calls), *next; call; call = next) {
		next = LIST_NEXT(call, link);
		end_call(call);
	}
}
