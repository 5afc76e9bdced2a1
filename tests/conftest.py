import pytest

pytest.register_assert_rewrite("checks", "host", "openstack", "programs", "reference")


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if not reporter or not reporter.stats:
        return
    passed, failed, errors, skipped = (
        len(reporter.stats.get(kind, [])) for kind in ("passed", "failed", "error", "skipped")
    )
    tail = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{tail}")
