/* SPDX-License-Identifier: GPL-2.0-only */
/* Serves gRPC calls that have one request and one reply, over HTTP/2. */
#ifndef DRA_GRPC_H
#define DRA_GRPC_H

#include <protobuf-c/protobuf-c.h>

#include "dra/bytes.h"

#define GRPC_MESSAGE_LIMIT (1UL << 20)

struct grpc_method {
	const char *path; /* NULL ends a list */
	const ProtobufCMessageDescriptor *request;
	void (*answer)(const void *request, struct bytes *reply);
};

/* Both with gRPC's prefix. The second returns NULL unless @body is exactly one such message. */
void grpc_pack(const ProtobufCMessage *message, struct bytes *body);
void *grpc_unpack(const ProtobufCMessageDescriptor *type, const struct bytes *body);
/* An empty message that owns what it is given. */
void *grpc_new(const ProtobufCMessageDescriptor *type);
/* Takes the address of a pointer to any message, which may be NULL. */
void grpc_release(void *message);

/* Returns when the peer hangs up or breaks the protocol. */
void grpc_serve(int fd, const struct grpc_method *methods);

#endif /* DRA_GRPC_H */
