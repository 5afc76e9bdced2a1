// SPDX-License-Identifier: GPL-2.0-only
#include "dra/cluster.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/version.h"
#include "dra/driver.h"

#define NODE_USER "system:node:"
#define JSON "application/json"
#define PROTOBUF "application/vnd.kubernetes.protobuf"
#define PATIENCE_SECONDS 15L
/* The server is asked to end a watch before that. */
#define WATCH_PATIENCE_SECONDS 330L
#define KEEP_ALIVE_SECONDS 10L
#define ANSWER_LIMIT (32UL << 20)
/* The server's own limit. With a lower one, anybody's claim could make a whole list unreadable. */
#define DEPTH_LIMIT 10100
#define HTTP_FIRST_FAILURE 300
#define HTTP_UNAUTHORIZED 401
#define HTTP_FORBIDDEN 403

struct cluster shared_cluster;

struct exchange {
	struct cluster *cluster;
	const char *method;
	const char *path;
	const char *type; /* of the body and the answer */
	const void *body;
	size_t body_size;
	struct bytes received;
	int (*handle)(json_object *event, struct error *error);
	bool handler_has_failed;
	struct error *error;
};

static void disconnect(struct cluster *cluster)
{
	curl_easy_cleanup(cluster->curl);
	cluster->curl = NULL;
	kubeconfig_release(&cluster->config);
}

static int connect_if_needed(struct cluster *cluster, struct error *error)
{
	const struct kubeconfig *config = &cluster->config;
	CURL *curl;

	if (cluster->curl)
		return 0;
	if (kubeconfig_read(driver.kubeconfig, &cluster->config, error)) {
		disconnect(cluster);
		return -1;
	}
	curl = curl_easy_init();
	if (!curl)
		exit_for_lack_of("memory");
	curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(curl, CURLOPT_USERAGENT, "tt-vm-dra/" TT_VM_VERSION);
	curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
	curl_easy_setopt(curl, CURLOPT_TCP_KEEPIDLE, KEEP_ALIVE_SECONDS);
	curl_easy_setopt(curl, CURLOPT_TCP_KEEPINTVL, KEEP_ALIVE_SECONDS);
	curl_easy_setopt(curl, CURLOPT_SSLCERT, config->pems[PEM_CERTIFICATE]);
	curl_easy_setopt(curl, CURLOPT_SSLKEY, config->pems[PEM_KEY]);
	if (config->pems[PEM_AUTHORITY]) {
		curl_easy_setopt(curl, CURLOPT_CAINFO, config->pems[PEM_AUTHORITY]);
		curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
	}
	if (config->token) {
		curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
		curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, config->token);
	}
	cluster->curl = curl;
	return 0;
}

/* NULL if it is no JSON. */
static json_object *parse(const char *text, size_t size)
{
	json_tokener *tokener = json_tokener_new_ex(DEPTH_LIMIT);
	json_object *parsed;

	if (!tokener)
		exit_for_lack_of("memory");
	parsed = size ? json_tokener_parse_ex(tokener, text, (int)size) : NULL;
	json_tokener_free(tokener);
	return parsed;
}

/* A watch has one event on each line. */
static int handle_whole_lines(struct exchange *exchange)
{
	struct bytes *received = &exchange->received;
	char *line = (char *)received->data;

	for (char *end; (end = strchr(line, '\n')); line = end + 1) {
		json_object *event AUTO_JSON = parse(line, (size_t)(end - line));

		if (exchange->handle(event, exchange->error))
			return -1;
	}
	received->size -= (size_t)(line - (char *)received->data);
	memmove(received->data, line, received->size + 1);
	return 0;
}

static size_t receive(char *data, size_t one, size_t size, void *context)
{
	struct exchange *exchange = context;
	long status = 0;

	if (!bytes_add(&exchange->received, data, size,
		       exchange->cluster->answer_limit ?: ANSWER_LIMIT))
		return 0;
	curl_easy_getinfo(exchange->cluster->curl, CURLINFO_RESPONSE_CODE, &status);
	if (exchange->handle && status < HTTP_FIRST_FAILURE)
		exchange->handler_has_failed = handle_whole_lines(exchange);
	return exchange->handler_has_failed ? 0 : size;
}

static CURLcode transfer(struct exchange *exchange, char *reason)
{
	char *url AUTO_FREE = format_text("%s%s", exchange->cluster->config.server, exchange->path);
	char *type AUTO_FREE =
		format_text("Content-Type: %s", strcmp(exchange->method, "PATCH") != 0 ?
							exchange->type :
							"application/merge-patch+json");
	char *accepted AUTO_FREE = format_text("Accept: %s", exchange->type);
	struct curl_slist *headers = curl_slist_append(curl_slist_append(NULL, type), accepted);
	CURL *curl = exchange->cluster->curl;
	CURLcode outcome;

	curl_easy_setopt(curl, CURLOPT_URL, url);
	curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
	if (exchange->body) {
		curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, (long)exchange->body_size);
		curl_easy_setopt(curl, CURLOPT_POSTFIELDS, exchange->body);
	}
	curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, exchange->method);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(curl, CURLOPT_TIMEOUT,
			 exchange->handle ? WATCH_PATIENCE_SECONDS : PATIENCE_SECONDS);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, exchange);
	curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, reason);
	outcome = curl_easy_perform(curl);
	curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, NULL);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, NULL);
	curl_slist_free_all(headers);
	return outcome;
}

/* In protobuf the server's words are only part of the answer, so the rest is left out. */
static char *words_of_failure(const struct bytes *received)
{
	json_object *status AUTO_JSON = parse((char *)received->data, received->size);
	char *words = allocate(received->size + 1, 1), *next = words;

	if (status) {
		free(words);
		return copy_text(json_string(status, "message"));
	}
	for (size_t i = 0; i < received->size; i++) {
		if (isprint(received->data[i]))
			*next++ = (char)received->data[i];
	}
	return words;
}

static int explain_status(const struct exchange *exchange)
{
	char *words AUTO_FREE = words_of_failure(&exchange->received);
	long status = exchange->cluster->status;

	error_set(exchange->error, STATUS_FAILED, "the API server answers %s %.*s with %ld: %.500s",
		  exchange->method, (int)strcspn(exchange->path, "?"), exchange->path, status,
		  words);
	if (status == HTTP_FORBIDDEN)
		error_append(exchange->error,
			     "; has /usr/share/tt-vm/kubernetes.yaml been applied?");
	return -1;
}

static int perform(struct exchange *exchange)
{
	struct cluster *cluster = exchange->cluster;
	char reason[CURL_ERROR_SIZE] = "";
	CURLcode outcome;

	cluster->status = 0;
	if (connect_if_needed(cluster, exchange->error))
		return -1;
	outcome = transfer(exchange, reason);
	if (outcome && !exchange->handler_has_failed)
		error_set(exchange->error, STATUS_FAILED,
			  "cannot reach the API server at %.200s: %s", cluster->config.server,
			  *reason ? reason : curl_easy_strerror(outcome));
	if (!outcome)
		curl_easy_getinfo(cluster->curl, CURLINFO_RESPONSE_CODE, &cluster->status);
	/* The kubelet renews its certificate. */
	if (outcome || cluster->status == HTTP_UNAUTHORIZED)
		disconnect(cluster);
	if (outcome)
		return -1;
	return cluster->status >= HTTP_FIRST_FAILURE ? explain_status(exchange) : 0;
}

static void exchange_release(struct exchange *exchange)
{
	bytes_release(&exchange->received);
}

int cluster_call(struct cluster *cluster, const char *method, const char *path, json_object *body,
		 json_object **answer, struct error *error)
{
	struct exchange exchange CLEANUP(exchange_release) = { cluster, method, path, JSON,
							       .error = error };

	exchange.body = body ? json_text(body) : NULL;
	exchange.body_size = body ? strlen(exchange.body) : 0;
	if (perform(&exchange))
		return -1;
	if (!answer)
		return 0;
	*answer = parse((char *)exchange.received.data, exchange.received.size);
	return *answer ? 0 :
			 failed(error, "the API server's answer to %s %s is no JSON", method, path);
}

int cluster_call_in_protobuf(struct cluster *cluster, const char *method, const char *path,
			     const struct bytes *body, struct bytes *answer, struct error *error)
{
	struct exchange exchange CLEANUP(exchange_release) = { cluster, method, path, PROTOBUF,
							       .error = error };

	exchange.body = body ? body->data : NULL;
	exchange.body_size = body ? body->size : 0;
	if (perform(&exchange))
		return -1;
	if (answer)
		bytes_add(answer, exchange.received.data, exchange.received.size, ANSWER_LIMIT);
	return 0;
}

int cluster_watch(struct cluster *cluster, const char *path,
		  int (*handle)(json_object *event, struct error *error), struct error *error)
{
	struct exchange exchange CLEANUP(exchange_release) = {
		cluster, "GET", path, JSON, .handle = handle, .error = error
	};

	return perform(&exchange);
}

int cluster_find_node(struct cluster *cluster, struct error *error)
{
	json_object *question AUTO_JSON = json_object_new_object();
	json_object *review AUTO_JSON = NULL, *node AUTO_JSON = NULL;
	char *path AUTO_FREE = NULL;
	const char *user;

	if (cluster_call(cluster, "POST", "/apis/authentication.k8s.io/v1/selfsubjectreviews",
			 question, &review, error))
		return -1;
	user = json_string(json_get(json_get(review, "status"), "userInfo"), "username");
	if (!text_starts_with(user, NODE_USER))
		return invalid(
			error,
			"the kubeconfig logs in as '%.200s', which is no node; give the kubelet's own with --kubeconfig",
			user);
	path = format_text("/api/v1/nodes/%s", user + strlen(NODE_USER));
	if (cluster_call(cluster, "GET", path, NULL, &node, error))
		return -1;
	/* The name stays for the other threads. A node that is registered anew has another UID. */
	driver.node = driver.node ?: copy_text(user + strlen(NODE_USER));
	free(driver.node_uid);
	driver.node_uid = copy_text(json_string(json_get(node, "metadata"), "uid"));
	return 0;
}
