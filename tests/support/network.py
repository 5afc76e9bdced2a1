"""A bridge in the lab, and guests' interfaces on it."""

from contextlib import contextmanager


def interface_xml(driver=""):
    return (f"<interface type='bridge'><source bridge='br0'/><model type='virtio'/>{driver}"
            "<rom enabled='no'/></interface>")


@contextmanager
def bridge(lab):
    lab.run("ip -batch - <<<$'link add br0 type bridge\\n"
            "address add 10.9.0.1/24 dev br0\\nlink set br0 up'")
    yield lab
    lab.run("ip link del br0")
