"""The Debian packages build, and are clean."""

import pytest
from programs import BUILD, TOP, output_of

FOLDER = BUILD / "deb"


@pytest.fixture(scope="module")
def kernel():
    return output_of(TOP / "tests/lab/build-kernel")


@pytest.fixture(scope="module")
def packages(kernel):
    output_of("make", "-C", TOP, "deb", f"KERNEL_BUILD={kernel}")
    return {path.name.partition("_")[0]: path for path in FOLDER.glob("*.deb")}


def test_lintian_has_no_error_or_warning(packages):
    assert {"tt-vm", "tt-vm-dkms", "tt-vm-module"} <= set(packages)
    assert output_of("lintian", "--fail-on", "error,warning", *FOLDER.glob("*.changes")) == ""


@pytest.mark.parametrize("stock", [False, True])
def test_dkms_builds_the_modules(packages, kernel, tmp_path, stock):
    if stock:
        kernel = output_of(TOP / "tests/lab/stock-kernel") + "/build"
    output_of("dpkg-deb", "-x", packages["tt-vm-dkms"], tmp_path)
    source, = (tmp_path / "usr/src").iterdir()
    (tmp_path / "dkms").mkdir()
    release = output_of("cat", f"{kernel}/include/generated/utsrelease.h").split('"')[1]
    output_of("fakeroot", "/usr/sbin/dkms", "build", "/".join(source.name.rsplit("-", 1)), "-k",
              release, "--kernelsourcedir", kernel, "--sourcetree", source.parent,
              "--dkmstree", tmp_path / "dkms")
    modules = sorted((tmp_path / "dkms").rglob("module/*.ko*"))
    assert [path.name.split(".")[0] for path in modules] == ["ssm", "tt_stock"][:1 + stock]
    for module in modules:
        assert output_of("/sbin/modinfo", "-F", "vermagic", module).startswith(f"{release} ")
    assert output_of("/sbin/modinfo", "-F", "depends", modules[0]) == "tt_stock" * stock
