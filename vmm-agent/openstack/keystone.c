// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/keystone.h"

#include <string.h>

#include "base/text.h"
#include "openstack/http.h"
#include "openstack/nova_conf.h"

#define PLACE "Nova's config: [placement]"

int url_length(const char *url)
{
	int length = (int)strlen(url);

	while (length && url[length - 1] == '/')
		length--;
	return length;
}

/* From the settings PREFIX_id and PREFIX_name. False if there is neither. */
static bool identify(json_object *entry, json_object *account, const char *prefix)
{
	char *id_key AUTO_FREE = format_text("%s_id", prefix);
	char *name_key AUTO_FREE = format_text("%s_name", prefix);
	const char *id = nova_conf_get(account, id_key), *name = nova_conf_get(account, name_key);

	if (id || name)
		json_put_string(entry, id ? "id" : "name", id ?: name);
	return id || name;
}

static void put_domain(json_object *entry, json_object *account, const char *prefix)
{
	json_object *domain = json_has(entry, "id") ? NULL : json_put_object(entry, "domain");

	if (domain && !identify(domain, account, prefix) &&
	    !identify(domain, account, "default_domain"))
		json_put_string(domain, "id", "default");
}

static json_object *put_user(json_object *method, json_object *account)
{
	json_object *user = json_put_object(method, "user");

	if (!identify(user, account, "user"))
		json_put_string(user, "name", json_string(account, "username"));
	put_domain(user, account, "user_domain");
	return user;
}

static void put_scope(json_object *auth, json_object *account)
{
	json_object *scope = json_put_object(auth, "scope"), *project;

	if (nova_conf_get(account, "system_scope")) {
		json_put_bool(json_put_object(scope, "system"), "all", true);
		return;
	}
	project = json_put_object(scope, "project");
	if (identify(project, account, "project") || identify(project, account, "tenant"))
		put_domain(project, account, "project_domain");
	else
		json_object_object_del(auth, "scope");
}

static json_object *put_method(json_object *auth, const char *name)
{
	json_object *identity = json_put_object(auth, "identity");

	json_object_array_add(json_put_array(identity, "methods"), json_new_string(name));
	return json_put_object(identity, name);
}

static int put_credentials(json_object *auth, const char *type, json_object *account,
			   struct error *error)
{
	json_object *method;

	if (!strcmp(type, "password") || !strcmp(type, "v3password")) {
		json_put_string(put_user(put_method(auth, "password"), account), "password",
				json_string(account, "password"));
		put_scope(auth, account);
		return 0;
	}
	if (strcmp(type, "v3applicationcredential") != 0)
		return invalid(
			error,
			PLACE
			": auth_type: '%.80s' is not 'password', 'v3password' or 'v3applicationcredential'",
			type);
	method = put_method(auth, "application_credential");
	json_put_string(method, "secret", json_string(account, "application_credential_secret"));
	identify(method, account, "application_credential");
	if (!json_has(method, "id"))
		put_user(method, account);
	return 0;
}

int keystone_log_in(json_object *account, json_object *settings, char **token,
		    json_object **catalog, struct error *error)
{
	const char *type = nova_conf_get(account, "auth_type") ?:
								 json_string(account, "auth_plugin");
	const char *base = json_string(account, "auth_url");
	json_object *body AUTO_JSON = json_object_new_object();
	struct request request = { .method = "POST", .body = body, .settings = settings };
	int length = url_length(base);
	char *url AUTO_FREE = NULL;
	RESPONSE(response);

	if (put_credentials(json_put_object(body, "auth"), type, account, error))
		return -1;
	if (!length)
		return invalid(error, PLACE ": auth_url is missing");
	if (length > 3 && text_starts_with(base + length - 3, "/v3"))
		length -= 3;
	url = format_text("%.*s/v3/auth/tokens", length, base);
	request.url = url;
	if (http_exchange(&request, &response, error))
		return located(error, "cannot log in to Keystone");
	if (!response.token)
		return failed(error, "%.200s gave no token", url);
	*token = copy_text(response.token);
	*catalog = json_object_get(json_get(json_get(response.body, "token"), "catalog"));
	return 0;
}

static const char *find_on(json_object *catalog, const char *type, const char *interface,
			   const char *region)
{
	json_object *service, *endpoint;

	json_for_each(service, catalog) {
		if (strcmp(json_string(service, "type"), type) != 0)
			continue;
		json_for_each(endpoint, json_get(service, "endpoints")) {
			if (!strcmp(json_string(endpoint, "interface"), interface) &&
			    (!region || !strcmp(json_string(endpoint, "region_id"), region)))
				return json_string(endpoint, "url");
		}
	}
	return NULL;
}

const char *keystone_find_endpoint(json_object *catalog, const char *type, json_object *settings,
				   struct error *error)
{
	const char *wanted = nova_conf_get(settings, "valid_interfaces") ?: "internal,public";
	const char *region = nova_conf_get(settings, "region_name"), *interface, *url = NULL;
	char *interfaces AUTO_FREE = copy_text(wanted), *rest = interfaces;

	while (!url && (interface = strsep(&rest, ", ")))
		url = find_on(catalog, type, interface, region);
	if (!url)
		error_set(
			error, STATUS_FAILED,
			"Keystone's catalog has no '%s' service with the interface '%.80s' in %s%.80s",
			type, wanted, region ? "the region " : "any region", region ?: "");
	return url;
}
