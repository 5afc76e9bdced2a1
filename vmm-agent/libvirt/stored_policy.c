// SPDX-License-Identifier: GPL-2.0-only
#include "libvirt/stored_policy.h"

#include <libvirt/virterror.h>
#include <stdlib.h>
#include <string.h>

#include "libvirt/domain_xml.h"
#include "libvirt/metadata.h"

static bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

static int get_element(struct domain *domain, unsigned int flag, char **xml)
{
	*xml = virDomainGetMetadata(domain->handle, VIR_DOMAIN_METADATA_ELEMENT, METADATA_NAMESPACE,
				    flag);
	return *xml || virGetLastErrorCode() == VIR_ERR_NO_DOMAIN_METADATA ? 0 : -1;
}

static int set_element(struct domain *domain, unsigned int flags, const char *xml)
{
	return virDomainSetMetadata(domain->handle, VIR_DOMAIN_METADATA_ELEMENT, xml,
				    xml ? METADATA_PREFIX : NULL, METADATA_NAMESPACE, flags);
}

/* Also true if the VM has stopped meanwhile, or its definition is gone. */
static bool element_is(struct domain *domain, unsigned int flag, const char *wanted)
{
	char *xml AUTO_FREE = NULL;

	if (!get_element(domain, flag, &xml))
		return same_text(xml, wanted);
	return virGetLastErrorCode() == VIR_ERR_OPERATION_INVALID ||
	       virGetLastErrorCode() == VIR_ERR_NO_DOMAIN;
}

/* libvirt changes its own copy even when it then cannot save it, so only reading tells. */
static void restore_element(struct domain *domain, unsigned int flag, const char *former,
			    struct error *error)
{
	if (element_is(domain, flag, former))
		return;
	set_element(domain, flag, former);
	if (!element_is(domain, flag, former))
		error_append(error,
			     "; the %s may have the new policy, so check it with 'virsh dumpxml'",
			     flag == VIR_DOMAIN_AFFECT_LIVE ? "running VM" : "definition");
}

void stored_policies_take_back(struct domain *domain, const struct stored_policies *policies,
			       struct error *error)
{
	if (policies->scopes & SCOPE_LIVE)
		restore_element(domain, VIR_DOMAIN_AFFECT_LIVE, policies->former_live, error);
	if (policies->scopes & SCOPE_CONFIG)
		restore_element(domain, VIR_DOMAIN_AFFECT_CONFIG, policies->former_config, error);
	if (policies->former_image &&
	    virDomainManagedSaveDefineXML(domain->handle, policies->former_image, 0))
		error_append(error, "; the saved state keeps the new policy");
}

static int write_image(struct domain *domain, struct stored_policies *policies, struct error *error)
{
	char *former AUTO_FREE =
		virDomainManagedSaveGetXMLDesc(domain->handle, VIR_DOMAIN_SAVE_IMAGE_XML_SECURE);
	char *changed AUTO_FREE = former ? metadata_replace(former, policies->saved, error) : NULL;

	if (former && !changed)
		return -1;
	if (!former || virDomainManagedSaveDefineXML(domain->handle, changed, 0))
		return domain_image_failed("change", error);
	policies->former_image = copy_text(former);
	return 0;
}

static int write_elements(struct domain *domain, const struct stored_policies *policies)
{
	char *live AUTO_FREE = policies->live ? metadata_format(policies->live) : NULL;
	char *config AUTO_FREE = policies->config ? metadata_format(policies->config) : NULL;
	bool to_live = policies->scopes & SCOPE_LIVE, to_config = policies->scopes & SCOPE_CONFIG;

	/* In one call if possible, so that the agent's death cannot come between two. */
	if (to_live && to_config && same_text(live, config))
		return set_element(domain, VIR_DOMAIN_AFFECT_LIVE | VIR_DOMAIN_AFFECT_CONFIG, live);
	return (to_config && set_element(domain, VIR_DOMAIN_AFFECT_CONFIG, config)) ||
	       (to_live && set_element(domain, VIR_DOMAIN_AFFECT_LIVE, live));
}

/* Writing the definition may have waited for a 'virsh managedsave' that was under way. */
static int write_late_image(struct domain *domain, struct stored_policies *policies,
			    struct error *error)
{
	if (policies->scopes != SCOPE_CONFIG ||
	    virDomainHasManagedSaveImage(domain->handle, 0) <= 0)
		return 0;
	policies->saved = policies->config;
	return write_image(domain, policies, error);
}

int stored_policies_write(struct domain *domain, struct stored_policies *policies,
			  struct error *error)
{
	if (((policies->scopes & SCOPE_LIVE) &&
	     get_element(domain, VIR_DOMAIN_AFFECT_LIVE, &policies->former_live)) ||
	    ((policies->scopes & SCOPE_CONFIG) &&
	     get_element(domain, VIR_DOMAIN_AFFECT_CONFIG, &policies->former_config)))
		return libvirt_failed("read the domain's metadata", error);
	if ((policies->scopes & SCOPE_SAVED) && write_image(domain, policies, error))
		return -1;
	if (write_elements(domain, policies))
		libvirt_failed("write the domain's metadata", error);
	else if (!write_late_image(domain, policies, error))
		return 0;
	stored_policies_take_back(domain, policies, error);
	return -1;
}

void stored_policies_release(struct stored_policies *policies)
{
	free(policies->former_live);
	free(policies->former_config);
	free(policies->former_image);
}

static bool snapshot_has(virDomainSnapshotPtr snapshot, const struct policy *policy)
{
	char *xml AUTO_FREE = virDomainSnapshotGetXMLDesc(snapshot, 0);
	struct vm vm CLEANUP(vm_release) = { 0 };
	struct error faulty;

	return xml && !domain_xml_read(xml, NULL, &vm, &faulty) && policy_equal(vm.policy, policy);
}

void stored_policies_note_snapshots(struct domain *domain, const struct policy *policy,
				    struct notes *notes)
{
	virDomainSnapshotPtr *snapshots AUTO_FREE = NULL;
	int count = virDomainListAllSnapshots(domain->handle, &snapshots, 0), others = -1;
	char *first AUTO_FREE = NULL, *more AUTO_FREE = NULL;

	for (int i = 0; i < count; i++) {
		if (!snapshot_has(snapshots[i], policy) && !++others)
			first = copy_text(virDomainSnapshotGetName(snapshots[i]));
		virDomainSnapshotFree(snapshots[i]);
	}
	more = others > 0 ? format_text(" or to %d more", others) : copy_text("");
	if (first)
		notes_add(
			notes,
			"reverting to snapshot '%.200s'%s undoes this change, since a snapshot keeps the policy that it was taken with; take a new snapshot",
			first, more);
}
