"""Start a process that cannot outlive its test, or hold it up."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress


@contextmanager
def running(command, on_sigint=signal.SIG_DFL, **options):
    """Yield a process with a group of its own, and kill that group at the end, where Popen would wait for it.

    What SIGINT does is set here, because a suite that a script starts with `&` inherits it as ignored.
    """
    with subprocess.Popen(
        command,
        text=True,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, on_sigint),
        **options,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
