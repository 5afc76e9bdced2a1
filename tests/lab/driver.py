"""Boots a lab and runs commands in it, one at a time."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

HERE = Path(__file__).resolve().parent
BUILD_AND_BOOT_SECONDS = 3600
# Of this machine's clock. It only tells a hang from a slow machine, so it is generous.
HANG_SECONDS = 400
KERNEL_WARNING = re.compile(
    "|".join((HERE / "kernel-warnings").read_text().splitlines()), re.MULTILINE
)


class Lab:
    def __init__(self, *options: str) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="tt-vm-lab-")
        self.out = Path(self._folder.name)
        self.exact = "--exact" in options
        self._count = 0
        self._console_seen = 0
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(self.out / "channel"))
        self._listener.listen()
        self._log = self.out / "run.log"
        with self._log.open("w") as log:
            # In a session of its own, since Linux hangs up on a group with a stopped process
            # when the shell that started it ends. It still ends with this process.
            self._process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "TERM", str(HERE / "run"), "--out", str(self.out),
                 "--channel", str(self.out / "channel"), "--pace", "1000", "--timeout", "7200",
                 "--lean-cpu", *options, str(HERE / "serve")],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True,
            )
        self._channel = self._accept()
        self._answers = self._channel.makefile()
        self._read_answer("the boot", 600)
        self._emulator = int((self.out / "emulator.pid").read_text())
        self._let_run(False)
        self._files_at_boot = set(self.out.iterdir())

    def _let_run(self, running: bool) -> None:
        """Between commands the instruction clock stands still, however long the caller takes."""
        if self.exact and self.alive:
            with suppress(ProcessLookupError):
                os.kill(self._emulator, signal.SIGCONT if running else signal.SIGSTOP)

    def _accept(self) -> socket.socket:
        self._listener.settimeout(1)
        for _ in range(BUILD_AND_BOOT_SECONDS):
            try:
                return self._listener.accept()[0]
            except TimeoutError:
                if self._process.poll() is not None:
                    break
        raise RuntimeError(f"the lab did not start:\n{self._log.read_text()}")

    def _read_answer(self, what: str, timeout: float) -> str:
        self._channel.settimeout(timeout)
        try:
            answer = self._answers.readline()
        except OSError:
            answer = ""
        if not answer:
            try:
                self._process.wait(5)
            except subprocess.TimeoutExpired:
                self._process.terminate()
                self._process.wait()
            raise RuntimeError(f"the lab hung or died during {what}:\n"
                               f"{self._log.read_text()[:4000]}\n{self.console()[-8000:]}")
        return answer

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def attempt(self, script: str,
                timeout: float = HANG_SECONDS) -> "subprocess.CompletedProcess[str]":
        """Runs a script with `bash -eo pipefail`, whatever its status."""
        self._count += 1
        base = self.out / str(self._count)
        base.with_suffix(".sh").write_text(script)
        self._channel.sendall(f"{self._count}\n".encode())
        self._let_run(True)
        status = int(self._read_answer(script, timeout))
        self._let_run(False)
        output, errors = (
            base.with_suffix(suffix).read_text(errors="replace") for suffix in (".out", ".err")
        )
        return subprocess.CompletedProcess(script, status, output, errors)

    def run(self, script: str, timeout: float = HANG_SECONDS) -> str:
        result = self.attempt(script, timeout)
        if result.returncode:
            raise AssertionError(
                f"status {result.returncode} from: {script}\n{result.stdout}{result.stderr}"
            )
        return result.stdout.strip()

    def wait_until(self, condition: Callable[[], Any], seconds: float = 10) -> Any:
        """Returns the condition's first true value.

        Only the naps between its tries count as time, so a slow machine cannot use that up.
        """
        nap, napped = 0.005, 0.0
        while not (value := condition()):
            if napped > seconds:
                raise AssertionError(f"still not so after {seconds} seconds")
            self.run(f"sleep {nap}")
            nap, napped = min(2 * nap, 0.25), napped + nap
        return value

    def reboot(self) -> None:
        """Of a lab with --systemd."""
        self._count += 1
        (self.out / f"{self._count}.sh").write_text("systemctl reboot; sleep 999")
        self._channel.sendall(f"{self._count}\n".encode())
        self._let_run(True)
        while self._read_answer("the reboot", 600) != "ready\n":
            pass
        self._let_run(False)

    def json(self, script: str) -> Any:
        return json.loads(self.run(script))

    def put(self, name: str, text: str) -> str:
        """Writes a file, and returns its path in the lab."""
        (self.out / name).write_text(text)
        return f"/out/{name}"

    def remove_files(self) -> None:
        """All that have been put in /out since the boot."""
        for path in set(self.out.iterdir()) - self._files_at_boot:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()

    def console(self) -> str:
        path = self.out / "console.log"
        return path.read_text(errors="replace") if path.exists() else ""

    def new_kernel_warning(self) -> str:
        console = self.console()
        fresh, self._console_seen = console[self._console_seen:], len(console)
        found = KERNEL_WARNING.search(fresh)
        return fresh[found.start():][:12000] if found else ""

    def close(self) -> None:
        self._let_run(True)
        if self.alive:
            self._channel.sendall(b"quit\n")
        try:
            self._process.wait(HANG_SECONDS)
        finally:
            self._process.terminate()
            self._answers.close()
            self._channel.close()
            self._listener.close()
            self._folder.cleanup()
