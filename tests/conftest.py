import random

import pytest

pytest.register_assert_rewrite("checks", "host", "openstack", "programs", "reference")
pytest_plugins = ["lab_fixtures"]

# Tests that use these go to one worker, so that each such lab boots once.
SHARED_BY_FEW = ("wall_clock", "single_cpu")
# These long tests all build into build/deb.
MAKE_PACKAGES = ("test_dkms", "test_packages", "test_reboot")


def pytest_addoption(parser):
    parser.addoption("--shuffle", type=int, metavar="SEED", help="run the tests in a random order")
    parser.addoption("--fresh-labs", action="store_true", help="boot new labs for each scenario")
    parser.addoption("--stock", action="store_true",
                     help="run every scenario that needs no SCHED_TT, on Debian's own kernel")


def dispatchers_of(test, config):
    if test.get_closest_marker("stock_only"):
        return ["stock"]
    if config.getoption("stock"):
        return [] if test.get_closest_marker("class_only") else ["stock"]
    return ["class", "stock"] if test.get_closest_marker("both_dispatchers") else ["class"]


def pytest_generate_tests(metafunc):
    dispatchers = dispatchers_of(metafunc.definition, metafunc.config)
    if "dispatcher" in metafunc.fixturenames and "stock" in dispatchers:
        metafunc.parametrize("dispatcher", dispatchers)


def is_on_stock_kernel(item):
    return hasattr(item, "callspec") and item.callspec.params.get("dispatcher") == "stock"


def worker_group(item, config):
    """A long test stays with its file, whose fixtures take minutes."""
    if item.path.parent.name == "long":
        return "deb" if item.path.stem in MAKE_PACKAGES else item.path.stem
    if is_on_stock_kernel(item) and not config.getoption("stock"):
        return "stock"
    return next((fixture for fixture in SHARED_BY_FEW if fixture in item.fixturenames), None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("stock"):
        items[:] = [item for item in items
                    if "dispatcher" in item.fixturenames and dispatchers_of(item, config)]
    for item in items:
        if group := worker_group(item, config):
            item.add_marker(pytest.mark.xdist_group(group))
    # The short ones last, so that the workers end together.
    items.sort(key=lambda item: item.path.parent.name != "scenarios")
    if config.getoption("shuffle") is not None:
        random.Random(config.getoption("shuffle")).shuffle(items)


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if not reporter or not reporter.stats or hasattr(config, "workerinput"):
        return
    kinds = ("passed", "failed", "error", "skipped")
    passed, failed, errors, skipped = (len(reporter.stats.get(kind, [])) for kind in kinds)
    tail = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{tail}")
