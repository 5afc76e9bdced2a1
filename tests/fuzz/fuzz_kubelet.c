// SPDX-License-Identifier: GPL-2.0-only
/*
 * Any bytes from the kubelet, both as a whole connection and as the message of each call. They also
 * stand for the claim that a call to prepare fetches. Nothing reaches the agent or a server.
 */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dra/kubelet.h"
#include "dra/preparing.h"
#include "fuzz.h"

/* Of an HTTP/2 client, with its empty settings. Fuzzing would take long to find it. */
static const char greeting[] = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0";
static json_object *fetched;

int prepare_claim(const struct claim_name *claim, json_object **allocation, struct error *error)
{
	return unprepare_claim(claim, error) ?: allocation_read(fetched, "node", allocation, error);
}

int unprepare_claim(const struct claim_name *claim, struct error *error)
{
	/* It becomes part of a path. */
	if (strchr(claim->uid, '/') || *claim->uid == '.')
		abort();
	return strlen(claim->name) % 2 ? failed(error, "%s", claim->name) : 0;
}

static void serve_connection(const uint8_t *data, size_t size)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) ||
	    write(ends[0], greeting, sizeof(greeting) - 1) < 0 || write(ends[0], data, size) < 0)
		abort();
	grpc_serve(ends[1], kubelet_methods);
	close(ends[0]);
	close(ends[1]);
}

static void answer_each_call(const uint8_t *data, size_t size)
{
	for (const struct grpc_method *method = kubelet_methods; method->path; method++) {
		void *request CLEANUP(grpc_release) =
			protobuf_c_message_unpack(method->request, NULL, size, data);
		BYTES(reply);

		if (request)
			method->answer(request, &reply);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* One claim, named "n/no" with the UID "u". */
	static const uint8_t call[] = "\x0a\x0a\x0a\x01n\x12\x01u\x1a\x02no";
	char *text AUTO_FREE = as_text(data, size);

	fetched = json_tokener_parse(text);
	serve_connection(data, size);
	answer_each_call(data, size);
	answer_each_call(call, sizeof(call) - 1);
	json_object_put(fetched);
	return 0;
}
