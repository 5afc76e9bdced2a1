import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("checks", "host", "openstack", "programs", "reference")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name != "scenarios":
            item.add_marker("untimed")
    # The longest first, so that the two workers end together.
    items.sort(key=lambda item: item.path.name not in ("test_packages.py", "test_torture.py"))


def pytest_unconfigure(config):
    """$TT_VM_TALLY names a file in which several runs add up."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if not reporter or not reporter.stats or hasattr(config, "workerinput"):
        return
    kinds = ("passed", "failed", "error", "skipped")
    counts = [len(reporter.stats.get(kind, [])) for kind in kinds]
    if tally := os.environ.get("TT_VM_TALLY"):
        counts = [a + int(b) for a, b in zip(counts, Path(tally).read_text().split() or "0000")]
        Path(tally).write_text(" ".join(map(str, counts)))
    passed, failed, errors, skipped = counts
    tail = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{tail}")
