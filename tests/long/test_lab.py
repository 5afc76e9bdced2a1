"""tests/lab/run, as a user starts it."""

import os
import subprocess

from programs import TOP


def run_in_lab(tmp_path, script, *options):
    (tmp_path / "my script.sh").write_text(script)
    (tmp_path / "data.txt").write_text("given\n")
    return subprocess.run(
        [TOP / "tests/lab/run", *options, tmp_path / "my script.sh", tmp_path / "data.txt"],
        capture_output=True, text=True)


def test_output_files_and_status_on_the_instruction_clock(tmp_path):
    result = run_in_lab(tmp_path, """
        cat data.txt; uname -v | grep -o PREEMPT_RT
        tt-vm status --json | jq -c '[.slot_ns, .cores]'
        type virsh chrt taskset trace-cmd cyclictest >/dev/null && test -c /dev/kvm && echo equipped
        ln -s /bin/sleep /tmp/qemu-system
        setsid -f sh -c '/tmp/qemu-system 9999; echo guest ended >>/lab/stderr' &>/dev/null
        until pgrep qemu-system >/dev/null; do :; done
        sleep 999 & echo complaint >/dev/stderr; exit 7""", "--exact", "--cpus", "2",
                        "--pace", "1000")
    assert result.stdout == "given\nPREEMPT_RT\n[20000000,[1]]\nequipped\n"
    assert result.returncode == 7 and "complaint" in result.stderr
    assert "guest ended" in result.stderr, "the lab powered off under a running guest"


def test_a_kernel_warning_fails_the_run(tmp_path):
    result = run_in_lab(tmp_path, "echo '<4>WARNING: CPU: 0 made up' >/dev/kmsg", "--cpus", "1")
    assert result.returncode == 125 and "made up" in result.stderr


def test_a_time_out_fails_the_run(tmp_path):
    result = run_in_lab(tmp_path, "sleep 999", "--timeout", "2")
    assert result.returncode == 124 and "timed out" in result.stderr


def test_a_pipe_is_refused_since_the_lab_would_wait_on_its_copy(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    result = subprocess.run([TOP / "tests/lab/run", "--timeout", "2", tmp_path / "pipe"],
                            capture_output=True, text=True)
    assert result.returncode == 2 and "pipe' is not a regular file" in result.stderr
