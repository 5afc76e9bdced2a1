"""The Debian packages build, and are clean, and leave an upgraded host its slot."""

import json
import shutil

import pytest
from programs import BUILD, TOP, output_of

FOLDER = BUILD / "deb"
CONFIG = "etc/tt-vm/config.json"
RELEASED_CONFIG = '{"version": 1, "slot": "3ms", "housekeeping": {"period": "60ms"}}'


@pytest.fixture(scope="module")
def kernel():
    return output_of(TOP / "tests/lab/build-kernel")


@pytest.fixture(scope="module")
def packages(kernel):
    output_of("make", "-C", TOP, "deb", f"KERNEL_BUILD={kernel}")
    return {path.name.partition("_")[0]: path for path in FOLDER.glob("*.deb")}


def test_lintian_has_no_error_or_warning(packages):
    assert {"tt-vm", "tt-vm-dkms", "tt-vm-dra", "tt-vm-module"} <= set(packages)
    assert output_of("lintian", "--fail-on", "error,warning", *FOLDER.glob("*.changes")) == ""


def test_the_kubernetes_driver_is_one_package_and_burdens_no_other(packages, tmp_path):
    output_of("dpkg-deb", "-R", packages["tt-vm-dra"], tmp_path)
    assert output_of(tmp_path / "usr/sbin/tt-vm-dra", "--version").startswith("tt-vm-dra ")
    assert (tmp_path / "usr/share/tt-vm/kubernetes.yaml").exists()
    assert "ExecStart=/usr/sbin/tt-vm-dra" in next(tmp_path.rglob("tt-vm-dra.service")).read_text()
    assert "enable 'tt-vm-dra.service'" in (tmp_path / "DEBIAN/postinst").read_text()
    assert "protobuf" not in output_of("dpkg-deb", "-f", packages["tt-vm"], "Depends")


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


@pytest.fixture(scope="module")
def agent_packages(tmp_path_factory):
    """Today's, and one that has the config as a conffile, as the first releases did."""
    folder = tmp_path_factory.mktemp("agent")
    output_of(TOP / "scripts/install-deps", "build", "dra", "packages")
    output_of(TOP / "scripts/build-packages", folder / "new")
    new, = (folder / "new").glob("tt-vm_*.deb")
    tree = folder / "old"
    output_of("dpkg-deb", "-R", new, tree)
    for script in "preinst", "postinst", "postrm":
        (tree / "DEBIAN" / script).unlink()
    (tree / CONFIG).write_text(RELEASED_CONFIG)
    with (tree / "DEBIAN/conffiles").open("a") as conffiles:
        conffiles.write(f"/{CONFIG}\n")
    output_of("sed", "-i", "s/^Version:.*/&~old/", tree / "DEBIAN/control")
    output_of("dpkg-deb", "-Znone", "-b", tree, folder / "old.deb")
    return folder / "old.deb", new


def dpkg(root, *arguments):
    (root / "var/lib/dpkg").mkdir(parents=True, exist_ok=True)
    output_of("dpkg", f"--root={root}", f"--log={root}/log", "--force-script-chrootless",
              "--force-depends", "--force-not-root", "--force-bad-path", *arguments)


def slot_of(root):
    config = root / CONFIG
    return json.loads(config.read_text()).get("slot", "3ms") if config.exists() else "3ms"


def test_a_new_install_has_the_shortest_slots(agent_packages, tmp_path):
    dpkg(tmp_path, "-i", agent_packages[1])
    assert slot_of(tmp_path) == "1us"
    dpkg(tmp_path, "-P", "tt-vm")
    assert not (tmp_path / "etc/tt-vm").exists()


@pytest.mark.parametrize("removed", [False, True])
@pytest.mark.parametrize("config, slot", [
    (RELEASED_CONFIG, "3ms"), (RELEASED_CONFIG.replace("3ms", "1ms"), "1ms"), (None, "3ms")],
    ids=["unedited", "edited", "deleted"])
def test_an_upgrade_keeps_the_slot(agent_packages, tmp_path, config, slot, removed):
    old, new = agent_packages
    dpkg(tmp_path, "-i", old)
    (tmp_path / CONFIG).unlink()
    if config:
        (tmp_path / CONFIG).write_text(config)
    if removed:
        dpkg(tmp_path, "-r", "tt-vm")
    for _ in range(2):
        dpkg(tmp_path, "-i", new)
        assert slot_of(tmp_path) == slot
    dpkg(tmp_path, "-P", "tt-vm")
    assert not (tmp_path / "etc/tt-vm").exists()


def test_an_upgrade_closes_the_doctors_scripts_to_others(agent_packages, tmp_path):
    dpkg(tmp_path, "-i", agent_packages[0])
    script = tmp_path / "etc/tt-vm/fixes.sh"
    script.touch()
    script.chmod(0o666)
    dpkg(tmp_path, "-i", agent_packages[1])
    assert script.stat().st_mode & 0o777 == 0o644


def test_an_upgrade_from_make_install_keeps_the_slot(agent_packages, tmp_path):
    output_of("make", "-C", TOP, "install", f"DESTDIR={tmp_path}")
    shutil.rmtree(tmp_path / "etc/tt-vm")
    dpkg(tmp_path, "-i", agent_packages[1])
    assert slot_of(tmp_path) == "3ms"
