// SPDX-License-Identifier: GPL-2.0-only
#include "dra/kubeconfig.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <yaml.h>

#include "base/file.h"
#include "base/text.h"

static const char *const usual_paths[] = {
	"/etc/kubernetes/kubelet.conf",
	"/var/lib/rancher/k3s/agent/kubelet.kubeconfig",
	"/var/lib/rancher/rke2/agent/kubelet.kubeconfig",
	"/var/lib/kubelet/kubeconfig",
};

static const char *const pem_keys[NR_PEMS] = { "certificate-authority", "client-certificate",
					       "client-key" };

static const char *text_of(const yaml_node_t *node)
{
	return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : "";
}

static yaml_node_t *member(yaml_document_t *document, const yaml_node_t *node, const char *key)
{
	if (!node || node->type != YAML_MAPPING_NODE)
		return NULL;
	for (yaml_node_pair_t *pair = node->data.mapping.pairs.start;
	     pair < node->data.mapping.pairs.top; pair++) {
		if (!strcmp(text_of(yaml_document_get_node(document, pair->key)), key))
			return yaml_document_get_node(document, pair->value);
	}
	return NULL;
}

/* Such as the "user" of the entry of "users" that has this name. */
static yaml_node_t *find(yaml_document_t *document, const char *kind, const yaml_node_t *name)
{
	char *plural AUTO_FREE = format_text("%ss", kind);
	yaml_node_t *list = member(document, yaml_document_get_root_node(document), plural);

	if (!list || list->type != YAML_SEQUENCE_NODE)
		return NULL;
	for (yaml_node_item_t *item = list->data.sequence.items.start;
	     item < list->data.sequence.items.top; item++) {
		yaml_node_t *entry = yaml_document_get_node(document, *item);

		if (!strcmp(text_of(member(document, entry, "name")), text_of(name)))
			return member(document, entry, kind);
	}
	return NULL;
}

static bool write_base64(int fd, const char *text)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	unsigned char *decoded AUTO_FREE = allocate(strlen(text), 1);
	unsigned int bits = 0, nr_bits = 0;
	size_t size = 0;

	for (; *text && *text != '='; text++) {
		const char *digit = strchr(digits, *text);

		if (strchr(" \r\n", *text))
			continue;
		if (!digit)
			return false;
		bits = (bits << 6 | (unsigned int)(digit - digits)) & 0xffff;
		nr_bits += 6;
		if (nr_bits >= 8) {
			nr_bits -= 8;
			decoded[size++] = (unsigned char)(bits >> nr_bits);
		}
	}
	return write(fd, decoded, size) == (ssize_t)size;
}

/* libcurl with GnuTLS takes only files, so what the kubeconfig contains becomes one in memory. */
static int read_pem(yaml_document_t *document, const yaml_node_t *owner, const char *folder,
		    enum pem pem, struct kubeconfig *config, struct error *error)
{
	char *data_key AUTO_FREE = format_text("%s-data", pem_keys[pem]);
	const char *path = text_of(member(document, owner, pem_keys[pem]));
	const char *data = text_of(member(document, owner, data_key));

	if (!*data) {
		if (*path)
			config->pems[pem] = *path == '/' ? copy_text(path) :
							   format_text("%s/%s", folder, path);
		return 0;
	}
	config->fds[pem] = memfd_create(pem_keys[pem], MFD_CLOEXEC);
	if (config->fds[pem] < 0)
		return failed_by(error, errno, "%s: cannot keep it", data_key);
	if (!write_base64(config->fds[pem], data))
		return invalid(error, "%s: it is not base64", data_key);
	config->pems[pem] = format_text("/proc/self/fd/%d", config->fds[pem]);
	return 0;
}

static int read_document(yaml_document_t *document, const char *path, struct kubeconfig *config,
			 struct error *error)
{
	yaml_node_t *current =
		member(document, yaml_document_get_root_node(document), "current-context");
	yaml_node_t *context = find(document, "context", current);
	yaml_node_t *cluster = find(document, "cluster", member(document, context, "cluster"));
	yaml_node_t *user = find(document, "user", member(document, context, "user"));
	const char *token = text_of(member(document, user, "token"));
	char *copy AUTO_FREE = copy_text(path);
	const char *folder = dirname(copy);

	if (!cluster || !user)
		return invalid(error, "current-context: '%.80s' leads to no cluster and user",
			       text_of(current));
	config->server = copy_text(text_of(member(document, cluster, "server")));
	if (!text_starts_with(config->server, "https://"))
		return invalid(error, "server: '%.200s' does not begin with https://",
			       config->server);
	if (config->server[strlen(config->server) - 1] == '/')
		config->server[strlen(config->server) - 1] = '\0';
	config->token = *token ? copy_text(token) : NULL;
	for (enum pem pem = 0; pem < NR_PEMS; pem++) {
		if (read_pem(document, pem == PEM_AUTHORITY ? cluster : user, folder, pem, config,
			     error))
			return -1;
	}
	if (!config->token && !config->pems[PEM_CERTIFICATE])
		return invalid(
			error,
			"its user has neither a client-certificate nor a token, and the driver can log in with nothing else");
	return 0;
}

int kubeconfig_read(const char *path, struct kubeconfig *config, struct error *error)
{
	char *text AUTO_FREE = NULL;
	yaml_document_t document;
	yaml_parser_t parser;
	int result;

	for (size_t i = 0; !path && i < ARRAY_SIZE(usual_paths); i++)
		path = access(usual_paths[i], F_OK) ? NULL : usual_paths[i];
	if (!path)
		return failed(
			error,
			"the kubelet's kubeconfig is not at %s or in the other usual places; join this host to a cluster, or give --kubeconfig",
			usual_paths[0]);
	/* The kubelet may have yet to write it. */
	if (read_user_text(path, &text, error)) {
		error->status = STATUS_FAILED;
		return -1;
	}
	if (!*text)
		return failed(error, "%.200s is empty", path);
	if (!yaml_parser_initialize(&parser))
		exit_for_lack_of("memory");
	yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
	if (yaml_parser_load(&parser, &document)) {
		result = read_document(&document, path, config, error);
		yaml_document_delete(&document);
	} else {
		result = invalid(error, "line %zu: %s", parser.problem_mark.line + 1,
				 parser.problem);
	}
	yaml_parser_delete(&parser);
	return result ? located(error, "%.200s", path) : 0;
}

void kubeconfig_release(struct kubeconfig *config)
{
	free(config->server);
	free(config->token);
	for (enum pem pem = 0; pem < NR_PEMS; pem++) {
		free(config->pems[pem]);
		if (config->fds[pem] > 0)
			close(config->fds[pem]);
	}
	*config = (struct kubeconfig){ 0 };
}
