// SPDX-License-Identifier: GPL-2.0-only
/* Any text as a domain's XML. The tasks that come of it must be valid. */
#include <libxml/xmlerror.h>

#include "fuzz.h"
#include "libvirt/domain_xml.h"
#include "libvirt/metadata.h"
#include "plan/needs.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	NOTES(notes);
	char *text AUTO_FREE = as_text(data, size);
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct needs needs CLEANUP(needs_release) = { 0 };
	struct config config = { .platform = default_platform };
	struct error error;

	config.platform.slot_ns = 20000000;
	cpus_parse("2-3", &config.platform.cores, &error);
	xmlResetLastError();
	if (domain_xml_read(text, NULL, &vm, &error) || !vm.policy ||
	    needs_make(&vm, &config, &config.platform, NULL, &needs, &notes, &error))
		return 0;
	free(metadata_format(vm.policy));
	for_each_need(need, &needs) {
		struct ssm_task_spec spec = task_spec(&need->task);

		if (!need->table_task && !ssm_task_spec_valid(&spec))
			abort();
	}
	return 0;
}
