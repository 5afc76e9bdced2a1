// SPDX-License-Identifier: GPL-2.0-only
#include "dra/runtime.h"

#include <curl/curl.h>
#include <string.h>
#include <unistd.h>

#include "dra/driver.h"
#include "dra/grpc.h"
#include "messages.pb-c.h"

#define PATIENCE_SECONDS 10L

static const char *const usual_sockets[] = { "/run/k3s/containerd/containerd.sock",
					     "/run/containerd/containerd.sock" };

static size_t receive(char *data, size_t one, size_t size, void *body)
{
	return bytes_add(body, data, size, GRPC_MESSAGE_LIMIT) ? size : 0;
}

static CURLcode ask_for_status(const char *socket_path, struct bytes *answer)
{
	struct curl_slist *headers = curl_slist_append(NULL, "Content-Type: application/grpc");
	Wire__StatusQuestion question = WIRE__STATUS_QUESTION__INIT;
	CURL *curl = curl_easy_init();
	CURLcode outcome;
	BYTES(body);

	if (!curl || !headers)
		exit_for_lack_of("memory");
	question.verbose = true;
	grpc_pack(&question.base, &body);
	curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, socket_path);
	curl_easy_setopt(curl, CURLOPT_PROXY, "");
	curl_easy_setopt(curl, CURLOPT_URL, "http://localhost/runtime.v1.RuntimeService/Status");
	curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_2_PRIOR_KNOWLEDGE);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, (long)body.size);
	curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body.data);
	curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(curl, CURLOPT_TIMEOUT, PATIENCE_SECONDS);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, answer);
	outcome = curl_easy_perform(curl);
	curl_easy_cleanup(curl);
	curl_slist_free_all(headers);
	return outcome;
}

/* containerd 1.6 has neither setting. The switch is to go once CDI is always on. */
static bool ignores_cdi(const Wire__RuntimeStatus *status)
{
	for (size_t i = 0; status && i < status->n_info; i++) {
		json_object *config AUTO_JSON = NULL;

		if (strcmp(status->info[i]->key, "config") != 0)
			continue;
		config = json_tokener_parse(status->info[i]->json);
		if (json_has(config, "enableCDI"))
			return !json_flag(config, "enableCDI");
		return json_has(config, "containerd") && !json_has(config, "cdiSpecDirs");
	}
	return false;
}

int runtime_check(struct error *error)
{
	Wire__RuntimeStatus *status CLEANUP(grpc_release) = NULL;
	const char *path = driver.runtime_socket;
	CURLcode outcome;
	BYTES(answer);

	for (size_t i = 0; !path && i < ARRAY_SIZE(usual_sockets); i++)
		path = access(usual_sockets[i], F_OK) ? NULL : usual_sockets[i];
	if (!path)
		return 0;
	outcome = ask_for_status(path, &answer);
	if (outcome)
		return failed(error,
			      "cannot ask the container runtime at %.200s whether it knows CDI: %s",
			      path, curl_easy_strerror(outcome));
	/* A containerd that serves only Docker does not know the call. */
	status = grpc_unpack(&wire__runtime_status__descriptor, &answer);
	if (ignores_cdi(status))
		return failed(
			error,
			"containerd would start a claim's container without its slots; use version 1.7 or later, set enable_cdi = true in its config, and restart it");
	return 0;
}
