"""Run a group of processes that start and end together, and leave none behind."""

import ctypes
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_GRACE = 15.0  # s for a process to end after SIGINT; the evaluator writes its files then


class ProcessGroup:
    """Use it with `with`. Each process has a session of its own, so Ctrl-C reaches the owner alone."""

    def __init__(self, environment: Mapping[str, str], folder: Path) -> None:
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._environment, self._folder = environment, folder

    def __enter__(self) -> "ProcessGroup":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(
        self, name: str, command: Sequence[str], environment: Mapping[str, str] | None = None, **streams: Any
    ) -> subprocess.Popen[bytes]:
        """Start a process. Its output goes to stderr unless `streams` say otherwise."""
        prctl = ctypes.CDLL(None).prctl
        self.processes[name] = subprocess.Popen(
            command,
            env={**self._environment, **(environment or {})},
            cwd=self._folder,
            start_new_session=True,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),  # in case the owner is killed
            **{"stdin": subprocess.DEVNULL, "stdout": 2, **streams},
        )
        return self.processes[name]

    def ended(self) -> dict[str, int]:
        """Return the exit status of each process that has ended."""
        return {
            name: status for name, child in self.processes.items() if (status := child.poll()) is not None
        }

    def stop(self) -> None:
        """Ask all to end, and kill those that do not. A further Ctrl-C kills them at once."""
        running = [child for child in self.processes.values() if child.poll() is None]
        deadline = time.monotonic() + _GRACE
        try:
            for child in running:
                _signal(child, signal.SIGINT)
            for child in running:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(max(0.0, deadline - time.monotonic()))
        finally:
            for child in running:
                _signal(child, signal.SIGKILL)
                child.wait()


def _signal(child: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(child.pid, number)
