"""The series in configurations that the lab does not boot."""

import subprocess
from pathlib import Path

from programs import TOP


def build(name, *options):
    folder = Path(subprocess.run([TOP / "tests/lab/build-variant", name, *options], check=True,
                                 stdout=subprocess.PIPE, text=True).stdout.strip())
    objects = [folder / "kernel" / path for path in ("sched/built-in.a", "signal.o", "exit.o")]
    symbols = subprocess.check_output(["nm", *objects], text=True, cwd=folder)
    return (folder / ".config").read_text().splitlines(), symbols


def test_with_the_option_off_nothing_of_it_is_left():
    config, symbols = build("off", "-d", "SCHED_CLASS_TT")
    assert "# CONFIG_SCHED_CLASS_TT is not set" in config
    assert " dl_sched_class" in symbols and "_tt_" not in symbols and " tt_" not in symbols


def test_without_preempt_rt_with_core_scheduling_and_8192_cpus():
    config, symbols = build("plain", "-d", "PREEMPT_RT", "-e", "PREEMPT_VOLUNTARY",
                            "-e", "SCHED_CORE", "-e", "MAXSMP")
    assert {"CONFIG_SCHED_CORE=y", "CONFIG_NR_CPUS=8192"} <= set(config)
    assert "CONFIG_PREEMPT_RT=y" not in config and "R tt_sched_class" in symbols
