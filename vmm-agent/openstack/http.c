// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/http.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/file.h"
#include "base/text.h"
#include "base/version.h"
#include "openstack/nova_conf.h"

#define CONNECT_SECONDS 5L
#define EXCHANGE_SECONDS 30L

static size_t receive(const char *data, size_t size, size_t count, void *stream)
{
	return (size_t)ftell(stream) > FILE_SIZE_LIMIT ? 0 : fwrite(data, size, count, stream);
}

static struct curl_slist *add_header(struct curl_slist *headers, const char *name,
				     const char *value)
{
	char *line AUTO_FREE = value ? format_text("%s: %s", name, value) : NULL;

	return line ? curl_slist_append(headers, line) : headers;
}

static void set_up_tls(CURL *curl, json_object *settings)
{
	static const char *const truths[] = { "true", "1", "on", "yes" };
	const char *authorities = nova_conf_get(settings, "cafile");

	if (authorities) {
		curl_easy_setopt(curl, CURLOPT_CAINFO, authorities);
		curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
	}
	curl_easy_setopt(curl, CURLOPT_SSLCERT, nova_conf_get(settings, "certfile"));
	curl_easy_setopt(curl, CURLOPT_SSLKEY, nova_conf_get(settings, "keyfile"));
	for (size_t i = 0; i < ARRAY_SIZE(truths); i++) {
		if (strcasecmp(json_string(settings, "insecure"), truths[i]) != 0)
			continue;
		curl_easy_setopt(curl, CURLOPT_SSL_VERIFYPEER, 0L);
		curl_easy_setopt(curl, CURLOPT_SSL_VERIFYHOST, 0L);
	}
}

static int transfer(const struct request *request, FILE *stream, struct response *response,
		    struct error *error)
{
	struct curl_slist *headers = add_header(NULL, "Accept", "application/json");
	char detail[CURL_ERROR_SIZE] = "";
	CURL *curl = curl_easy_init();
	struct curl_header *issued;
	CURLcode code;

	if (!curl)
		exit_for_lack_of("memory");
	headers = add_header(headers, "Content-Type", request->body ? "application/json" : NULL);
	headers = add_header(headers, "X-Auth-Token", request->token);
	headers = add_header(headers, "OpenStack-API-Version", request->version);
	curl_easy_setopt(curl, CURLOPT_URL, request->url);
	curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
	curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(curl, CURLOPT_USERAGENT, "tt-vm-nova/" TT_VM_VERSION);
	if (request->body)
		curl_easy_setopt(curl, CURLOPT_POSTFIELDS, json_text(request->body));
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, stream);
	curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, detail);
	curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, CONNECT_SECONDS);
	curl_easy_setopt(curl, CURLOPT_TIMEOUT, EXCHANGE_SECONDS);
	set_up_tls(curl, request->settings);

	code = curl_easy_perform(curl);
	if (!code)
		curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &response->status);
	if (!code && !curl_easy_header(curl, "X-Subject-Token", 0, CURLH_HEADER, -1, &issued))
		response->token = copy_text(issued->value);
	curl_easy_cleanup(curl);
	curl_slist_free_all(headers);
	return code ? failed(error, "%s", *detail ? detail : curl_easy_strerror(code)) : 0;
}

/* Placement has a list of errors. Keystone and Nova have one object, under varying names. */
static const char *complaint_in(json_object *body)
{
	json_object *errors = json_get(body, "errors");
	struct json_object_iter member;

	if (json_length(errors))
		return json_string(json_object_array_get_idx(errors, 0), "detail");
	if (!body)
		return "";
	json_object_object_foreachC(body, member) {
		if (json_has(member.val, "message"))
			return json_string(member.val, "message");
	}
	return "";
}

static int read_body(const char *text, struct response *response, struct error *error)
{
	bool is_faulty = *text && json_parse(text, &response->body, error);
	char *complaint AUTO_FREE = copy_text(complaint_in(response->body));

	if (response->status / 100 == 2)
		return is_faulty ? failed(error, "the answer is no JSON object") : 0;
	for (char *newline; (newline = strchr(complaint, '\n'));)
		*newline = ' ';
	return failed(error, "status %ld%s%.400s", response->status, *complaint ? ": " : "",
		      complaint);
}

int http_exchange(const struct request *request, struct response *response, struct error *error)
{
	char *text AUTO_FREE = NULL;
	size_t size;
	FILE *stream = open_memstream(&text, &size);
	int result;

	if (!stream)
		exit_for_lack_of("memory");
	response_release(response);
	result = transfer(request, stream, response, error);
	fclose(stream);
	if (result || read_body(text, response, error))
		return located(error, "%s %.200s", request->method, request->url);
	return 0;
}

void response_release(struct response *response)
{
	json_object_put(response->body);
	free(response->token);
	*response = (struct response){ 0 };
}
