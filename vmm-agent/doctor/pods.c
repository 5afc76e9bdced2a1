// SPDX-License-Identifier: GPL-2.0-only
/* On a Kubernetes node: would an annotated pod get its slots, and do the others stay off the TT cores? */
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "model/set_apart.h"

#define KUBELET_FOLDER "/var/lib/kubelet"
#define USUAL_CONFIG "/etc/containerd/config.toml"
#define CONFIG_FIX             \
	"editor " USUAL_CONFIG \
	"  # as in /usr/share/doc/tt-vm/docs/kubernetes.md; then systemctl restart containerd"

/* containerd's TOML, with what it imports and without its comments. */
struct settings {
	char *text;
	uint64_t changed_ns; /* on CLOCK_REALTIME */
};

static void settings_release(struct settings *settings)
{
	free(settings->text);
}

static char *config_path_of(pid_t pid)
{
	char *path AUTO_FREE = format_text("/proc/%d/cmdline", pid);
	int fd CLEANUP(close_fd) = open(path, O_RDONLY | O_CLOEXEC);
	size_t size = 0;
	char *words AUTO_FREE = fd < 0 ? NULL : read_fd(fd, &size);

	for (size_t at = 0, next; words && at < size; at = next) {
		next = at + strlen(words + at) + 1;
		if (text_starts_with(words + at, "--config="))
			return copy_text(strchr(words + at, '=') + 1);
		if ((!strcmp(words + at, "--config") || !strcmp(words + at, "-c")) && next < size)
			return copy_text(words + next);
	}
	/* k3s hides its containerd's arguments. */
	return copy_text(access("/run/k3s/containerd", F_OK) ?
				 USUAL_CONFIG :
				 "/var/lib/rancher/k3s/agent/etc/containerd/config.toml");
}

static void add_file(struct settings *settings, const char *path)
{
	char *more AUTO_FREE = read_file(path), *former AUTO_FREE = NULL;
	struct stat facts;

	if (!more || stat(path, &facts))
		return;
	for (char *comment = strchr(more, '#'); comment; comment = strchr(comment, '#'))
		memset(comment, ' ', strcspn(comment, "\n"));
	former = settings->text;
	settings->text = format_text("%s\n%s", former, more);
	settings->changed_ns =
		ssm_max(settings->changed_ns, (uint64_t)facts.st_mtime * NS_PER_SECOND);
}

static void add_strings(json_object *strings, const char *value)
{
	const char *end = value + strcspn(value, *value == '[' ? "]" : "\n");

	for (const char *open = value + strcspn(value, "\"'"), *close; open < end;
	     open = close + 1 + strcspn(close + 1, "\"'")) {
		close = strchr(open + 1, *open);
		if (!close)
			return;
		json_object_array_add(strings, json_object_new_string_len(open + 1,
									  (int)(close - open - 1)));
	}
}

/* The strings that any section gives @key, alone or in an array. */
static json_object *strings_of(const struct settings *settings, const char *key)
{
	json_object *strings = json_object_new_array();

	for (const char *at = strstr(settings->text, key); at; at = strstr(at + 1, key)) {
		const char *sign = at + strlen(key) + strspn(at + strlen(key), " \t");

		if (*sign == '=' && strchr(" \t\n.", at[-1]))
			add_strings(strings, sign + 1 + strspn(sign + 1, " \t"));
	}
	return strings;
}

static bool has_string(const struct settings *settings, const char *key, const char *wanted)
{
	json_object *strings AUTO_JSON = strings_of(settings, key), *each;

	json_for_each(each, strings) {
		if (!strcmp(json_object_get_string(each), wanted))
			return true;
	}
	return false;
}

static void add_imports(struct settings *settings, const char *path)
{
	json_object *patterns AUTO_JSON = strings_of(settings, "imports"), *each;
	const char *slash = strrchr(path, '/');

	json_for_each(each, patterns) {
		const char *written = json_object_get_string(each);
		char *pattern AUTO_FREE = format_text(
			"%.*s%s", *written == '/' || !slash ? 0 : (int)(slash + 1 - path), path,
			written);
		glob_t files;

		if (glob(pattern, 0, NULL, &files))
			continue;
		for (size_t i = 0; i < files.gl_pathc; i++)
			add_file(settings, files.gl_pathv[i]);
		globfree(&files);
	}
}

static bool has_hook(const struct settings *settings)
{
	json_object *paths AUTO_JSON = strings_of(settings, "base_runtime_spec"), *path, *hook;

	json_for_each(path, paths) {
		char *text AUTO_FREE = read_file(json_object_get_string(path));
		json_object *spec AUTO_JSON = text ? json_tokener_parse(text) : NULL;

		json_for_each(hook, json_get(json_get(spec, "hooks"), "createRuntime")) {
			if (strstr(json_string(hook, "args"), "\"oci-hook\""))
				return true;
		}
	}
	return false;
}

static void check_containerd(struct examination *exam, pid_t pid,
			     const struct thread_status *status)
{
	uint64_t started_ns =
		clock_ns(CLOCK_REALTIME) - clock_ns(CLOCK_BOOTTIME) + status->started_ns;
	struct settings settings CLEANUP(settings_release) = { .text = copy_text("") };
	char *path AUTO_FREE = config_path_of(pid);

	add_file(&settings, path);
	add_imports(&settings, path);
	/* Docker's, which runs no pods. */
	if (has_string(&settings, "disabled_plugins", "cri") ||
	    has_string(&settings, "disabled_plugins", "io.containerd.grpc.v1.cri"))
		return;
	if (has_string(&settings, "pod_annotations", "*"))
		warning(exam, "containerd", CONFIG_FIX,
			"%.200s passes on all of a pod's annotations, so a pod can pass itself off as one of another namespace; make pod_annotations [\"tt-vm.*\"]",
			path);
	else if (!has_string(&settings, "pod_annotations", "tt-vm.*") || !has_hook(&settings))
		warning(exam, "containerd", CONFIG_FIX,
			"a pod with tt-vm annotations would run without slots, because %.200s lacks %s",
			path,
			has_hook(&settings) ? "\"tt-vm.*\" in pod_annotations" :
					      "a base_runtime_spec with tt-vm's hook");
	else if (settings.changed_ns > started_ns + NS_PER_SECOND)
		warning(exam, "containerd", "systemctl restart containerd",
			"%.200s has changed since containerd started, so a pod with tt-vm annotations may run without slots",
			path);
	else
		all_well(exam, "containerd",
			 "it runs tt-vm's hook for pods with tt-vm annotations");
}

/* By the static CPU manager. */
static bool gives_a_core_away(const struct examination *exam)
{
	char *text AUTO_FREE = read_file(KUBELET_FOLDER "/cpu_manager_state");
	json_object *state AUTO_JSON = text ? json_tokener_parse(text) : NULL;
	struct json_object_iter pod, container;
	struct error ignored;
	struct cpus cpus;

	if (!json_object_is_type(json_get(state, "entries"), json_type_object))
		return false;
	json_object_object_foreachC(json_get(state, "entries"), pod) {
		if (!json_object_is_type(pod.val, json_type_object))
			continue;
		json_object_object_foreachC(pod.val, container) {
			if (!cpus_parse(json_string(pod.val, container.key), &cpus, &ignored) &&
			    cpus_overlap(&cpus, &exam->cores))
				return true;
		}
	}
	return false;
}

static void check_cpus_of_pods(struct examination *exam)
{
	char *fix AUTO_FREE = NULL, *reserving AUTO_FREE = NULL;
	struct cpus allowed;
	const char *cgroup = pods_cgroup(&allowed);

	if (!cgroup || !exam->has_others)
		return;
	fix = format_text(
		"echo %s >%s/cpuset.cpus  # after each start of the kubelet; tt-vm-dra does it by itself",
		exam->other_list, cgroup);
	if (cpus_overlap(&allowed, &exam->cores))
		warning(exam, "pods", fix,
			"ordinary pods may run on the TT cores, where they starve and interrupt others");
	else
		all_well(exam, "pods", "ordinary pods cannot run on the TT cores");
	if (!gives_a_core_away(exam))
		return;
	reserving = format_text(
		"editor " KUBELET_FOLDER
		"/config.yaml  # add %s to reservedSystemCPUs; then drain the node, remove " KUBELET_FOLDER
		"/cpu_manager_state and restart the kubelet",
		exam->core_list);
	warning(exam, "CPU manager", reserving,
		"the kubelet counts a TT core as a pod's own CPU, which that pod does not get");
}

void check_pods(struct examination *exam)
{
	DIR *folder CLEANUP(close_folder) = NULL;
	struct thread_status status;

	if (access(KUBELET_FOLDER, F_OK))
		return;
	folder = opendir("/proc");
	for (pid_t pid = next_number(folder); pid > 0; pid = next_number(folder)) {
		if (thread_read_status(pid, &status) && !status.is_exiting &&
		    !strcmp(status.name, "containerd"))
			check_containerd(exam, pid, &status);
	}
	check_cpus_of_pods(exam);
}
