// SPDX-License-Identifier: GPL-2.0-only
#include "openstack/cloud.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "openstack/http.h"
#include "openstack/keystone.h"
#include "openstack/nova_conf.h"

/* The first versions with a server's extra specs, and with consumers' generations. */
static const struct {
	const char *type;
	const char *version;
} services[] = {
	[NOVA] = { "compute", "compute 2.47" },
	[PLACEMENT] = { "placement", "placement 1.28" },
};

int cloud_open(struct cloud *cloud, struct error *error)
{
	if (nova_conf_read(&cloud->conf, error))
		return -1;
	cloud->settings = nova_conf_section(cloud->conf, "placement");
	cloud->account = nova_conf_section(
		cloud->conf, nova_conf_get(cloud->settings, "auth_section") ?: "placement");
	return 0;
}

void cloud_close(struct cloud *cloud)
{
	json_object_put(cloud->conf);
	json_object_put(cloud->settings);
	json_object_put(cloud->account);
	json_object_put(cloud->catalog);
	free(cloud->token);
	*cloud = (struct cloud){ 0 };
}

static int log_in(struct cloud *cloud, struct error *error)
{
	free(cloud->token);
	json_object_put(cloud->catalog);
	cloud->token = NULL;
	cloud->catalog = NULL;
	return keystone_log_in(cloud->account, cloud->settings, &cloud->token, &cloud->catalog,
			       error);
}

static int exchange(struct cloud *cloud, enum service service, struct request request,
		    const char *path, struct response *response, struct error *error)
{
	const char *base = nova_conf_get(cloud->settings, "endpoint_override");
	char *url AUTO_FREE = NULL;

	if (service != PLACEMENT || !base)
		base = keystone_find_endpoint(cloud->catalog, services[service].type,
					      cloud->settings, error);
	if (!base)
		return -1;
	url = format_text("%.*s%s", url_length(base), base, path);
	request.url = url;
	request.token = cloud->token;
	request.version = services[service].version;
	request.settings = cloud->settings;
	return http_exchange(&request, response, error);
}

static int call(struct cloud *cloud, enum service service, struct request request, const char *path,
		json_object **answer, struct error *error)
{
	bool may_have_expired = cloud->token;
	RESPONSE(response);

	if (!cloud->token && log_in(cloud, error))
		return -1;
	if (exchange(cloud, service, request, path, &response, error) &&
	    (response.status != HTTP_UNAUTHORIZED || !may_have_expired || log_in(cloud, error) ||
	     exchange(cloud, service, request, path, &response, error)))
		return -1;
	if (answer)
		*answer = json_object_get(response.body);
	return 0;
}

int cloud_get(struct cloud *cloud, enum service service, json_object **answer, struct error *error,
	      const char *path_format, ...)
{
	char *path AUTO_FREE = NULL;
	va_list values;

	va_start(values, path_format);
	path = format_arguments(path_format, values);
	va_end(values);
	return call(cloud, service, (struct request){ .method = "GET" }, path, answer, error);
}

int cloud_put(struct cloud *cloud, enum service service, json_object *body, struct error *error,
	      const char *path_format, ...)
{
	char *path AUTO_FREE = NULL;
	va_list values;

	va_start(values, path_format);
	path = format_arguments(path_format, values);
	va_end(values);
	return call(cloud, service, (struct request){ .method = "PUT", .body = body }, path, NULL,
		    error);
}
