"""The tree keeps to what the manual says of it."""

import re

from faults import FAULTS
from programs import TOP


def test_dependencies_point_as_the_architecture_page_says():
    page = (TOP / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", page, re.M)
    may_use = {}
    for folder, uses in rows:
        may_use[folder] = {folder}.union(*(may_use[used] for used in re.findall(r"\w+", uses)))
    assert set(may_use) == {path.name for path in (TOP / "vmm-agent").iterdir()}
    for path in (TOP / "vmm-agent").glob("*/*.[ch]"):
        used = set(re.findall(r'^#include "(\w+)/', path.read_text(), re.M)) - {"ssm"}
        assert used <= may_use[path.parent.name], path


def test_every_link_in_the_manual_leads_somewhere():
    links = [(page, link) for page in (TOP / "README.md", *(TOP / "docs").glob("*.md"))
             for link in re.findall(r"\]\(([^)]+)\)", page.read_text())]
    assert len(links) > 40
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), (page, link)
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_each_deliberate_fault_still_fits_the_source_and_names_a_test():
    for name, fault in FAULTS.items():
        file, test = fault.caught_by.partition("[")[0].split("::")
        assert (TOP / fault.file).read_text().count(fault.sound) == 1, name
        assert f"def {test}(" in (TOP / file).read_text(), name
