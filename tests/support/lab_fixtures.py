"""The labs that scenarios share. Each is reset after a scenario, and replaced after a failure."""

import re
import shutil

import pytest
from host import Host
from programs import BUILD


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Keeps what a failure leaves."""
    report = (yield).get_result()
    if not report.failed or report.when != "call":
        return
    for fixture, host in item.funcargs.items():
        if isinstance(host, Host):
            host.spoilt = True
            folder = BUILD / "failures" / re.sub(r"\W+", "-", item.name)[:100] / fixture
            folder.mkdir(parents=True, exist_ok=True)
            if host.alive:
                host.attempt("cd /var/log; cp tt-vmd.log /out; tail -n 99 *.console >/out/guests")
            for name in ("trace", "console.log", "tt-vmd.log", "guests"):
                if (host.out / name).exists():
                    shutil.copy(host.out / name, folder)


@pytest.fixture(scope="session")
def labs():
    """By the options that they were booted with."""
    labs = {}
    yield labs
    for host in labs.values():
        host.close()


@pytest.fixture(scope="session")
def link(tmp_path_factory):
    return str(tmp_path_factory.mktemp("labs") / "link")


@pytest.fixture
def dispatcher():
    """conftest.py replaces this for the scenarios that run on a stock kernel."""
    return "class"


def lend(request, labs, *options):
    options += ("--stock",) * (request.getfixturevalue("dispatcher") == "stock")
    host = labs.pop(options, None) or Host(*options)
    yield host
    try:
        if not host.spoilt:
            host.reset()
        assert not host.new_kernel_warning()
        if not host.spoilt and not request.config.getoption("fresh_labs"):
            labs[options] = host
    finally:
        if options not in labs:
            host.close()


@pytest.fixture
def lab(request, labs, dispatcher):
    """Four CPUs on the instruction clock, with slots of 1 ms."""
    yield from lend(request, labs, "--exact", "--slot", "1ms")


@pytest.fixture
def single_cpu(request, labs, dispatcher):
    """No other CPU shares this lab's instruction clock."""
    yield from lend(request, labs, "--exact", "--cpus", "1", "--slot", "1ms")


@pytest.fixture
def wall_clock(request, labs, dispatcher, link):
    """Four CPUs that really run at once, with slots of 20 ms. No time can be judged here."""
    yield from lend(request, labs, "--link", "1", link)


@pytest.fixture
def other_host(request, labs, dispatcher, link):
    """Like wall_clock, and on one network with it."""
    yield from lend(request, labs, "--link", "2", link)


@pytest.fixture
def debug_kernel(request, dispatcher):
    labs = {}
    yield from lend(request, labs, "--debug", "--no-libvirt")
    for host in labs.values():
        host.close()
