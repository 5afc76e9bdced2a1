"""The series in configurations that the lab does not boot."""

import shutil
import subprocess
from pathlib import Path

from programs import TOP, output_of


def build(name, *options):
    folder = Path(output_of(TOP / "tests/lab/build-variant", name, *options))
    objects = [folder / "kernel" / path for path in ("sched/built-in.a", "signal.o", "exit.o")]
    symbols = subprocess.check_output(["nm", *objects], text=True, cwd=folder)
    return (folder / ".config").read_text().splitlines(), symbols, folder


def test_with_the_option_off_nothing_of_it_is_left():
    config, symbols, _ = build("off", "-d", "SCHED_CLASS_TT")
    assert "# CONFIG_SCHED_CLASS_TT is not set" in config
    assert " dl_sched_class" in symbols and "_tt_" not in symbols and " tt_" not in symbols


def test_without_preempt_rt_with_core_and_group_scheduling_and_8192_cpus():
    config, symbols, _ = build("plain", "-d", "PREEMPT_RT", "-e", "PREEMPT_VOLUNTARY",
                               "-e", "SCHED_CORE", "-e", "RT_GROUP_SCHED", "-e", "MAXSMP")
    assert {"CONFIG_SCHED_CORE=y", "CONFIG_RT_GROUP_SCHED=y", "CONFIG_NR_CPUS=8192"} <= set(config)
    assert "CONFIG_PREEMPT_RT=y" not in config and "R tt_sched_class" in symbols


def test_debians_rt_config_builds_and_there_the_probes_are_nops():
    config, symbols, folder = build("debian", "--debian")
    assert {"CONFIG_PREEMPT_RT=y", "CONFIG_SCHED_CLASS_TT=y", "CONFIG_JUMP_LABEL=y",
            "CONFIG_KVM_INTEL=m"} <= set(config) and "R tt_sched_class" in symbols
    # No instruction reads the key. Only the table of places to patch names it.
    for file, places in (("core.o", 4), ("tt/slots.o", 2)):
        sections = output_of("readelf", "-rW", folder / "kernel/sched" / file).split("section '")
        naming = {section.partition("'")[0]: section.count("__tracepoint_sched_tt_dispatch")
                  for section in sections if "__tracepoint_sched_tt_dispatch" in section}
        assert list(naming) == [".rela__jump_table"] and naming[".rela__jump_table"] >= places


def test_the_series_applies_to_the_newest_and_the_oldest_linux_that_debian_offers(tmp_path):
    offered = [line.split("|")[1].strip()
               for line in output_of("apt-cache", "madison", "linux-source-6.12").splitlines()]
    patches = sorted((TOP / "kernel/patches").glob("*.patch"))
    files = {line[6:] for patch in patches for line in patch.read_text().splitlines()
             if line.startswith("--- a/")}
    for version in {offered[0], offered[-1]}:  # Debian may offer only one
        tree = tmp_path / version
        shutil.copytree(output_of(TOP / "tests/lab/linux-files", version, *sorted(files)), tree)
        for patch in patches:
            output_of("patch", "--batch", "-p1", "-d", tree, "-i", patch)
