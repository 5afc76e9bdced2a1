"""The scenarios share one lab, which is reset after each and replaced if it has died."""

import re
import shutil

import pytest
from host import Host
from programs import BUILD


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Keeps what a failure leaves, since a fault in timing may not show again."""
    report = (yield).get_result()
    host = item.funcargs.get("lab")
    if report.failed and report.when == "call" and host:
        folder = BUILD / "failures" / re.sub(r"\W+", "-", item.name)[:100]
        folder.mkdir(parents=True, exist_ok=True)
        if host.alive:
            host.attempt("cp /var/log/tt-vmd.log /out")
        for name in ("trace", "console.log", "tt-vmd.log"):
            if (host.out / name).exists():
                shutil.copy(host.out / name, folder)


class Labs:
    def __init__(self, link):
        self.shared = None
        self.link = link

    def get(self):
        if not self.shared or not self.shared.alive:
            self.shared = Host("--link", "1", self.link)
            # Or no deadline thread could be pinned. Only once, since a write just after such a
            # thread's death upsets Linux's count of their bandwidth.
            self.shared.run("echo -1 >/proc/sys/kernel/sched_rt_runtime_us")
        return self.shared


@pytest.fixture(scope="session")
def labs(tmp_path_factory):
    labs = Labs(str(tmp_path_factory.mktemp("labs") / "link"))
    yield labs
    if labs.shared:
        labs.shared.close()


@pytest.fixture
def lab(labs):
    host = labs.get()
    yield host
    if host.alive:
        host.reset()
    assert not host.new_kernel_warning()


@pytest.fixture
def boot():
    """For a scenario that needs labs of its own."""
    hosts = []

    def boot_one(*options):
        hosts.append(Host(*options))
        return hosts[-1]

    yield boot_one
    warnings = [host.new_kernel_warning() for host in hosts]
    for host in hosts:
        host.close()
    assert not "".join(warnings)
