// SPDX-License-Identifier: GPL-2.0-only
/* Any text as a domain's XML. The tasks that come of it must be valid. */
#include <libxml/xmlerror.h>

#include "fuzz.h"
#include "host/wishes.h"
#include "libvirt/domain_xml.h"
#include "libvirt/metadata.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	json_object *report AUTO_JSON = json_object_new_object();
	char *text AUTO_FREE = as_text(data, size);
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct wishes wishes CLEANUP(wishes_release) = { 0 };
	struct schedule schedule = { .platform = default_platform };
	struct error error;

	schedule.platform.slot_ns = 20000000;
	cpus_parse("2-3", &schedule.platform.cores, &error);
	xmlResetLastError();
	if (domain_xml_read(text, NULL, &vm, &error) || !vm.policy ||
	    wishes_make(&vm, &schedule, &wishes, report, &error))
		return 0;
	free(metadata_format(vm.policy));
	for_each_wish(wish, &wishes) {
		struct ssm_task_spec spec = task_spec(&wish->task);

		if (!wish->table_task && !ssm_task_spec_valid(&spec))
			abort();
	}
	return 0;
}
