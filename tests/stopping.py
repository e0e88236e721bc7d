"""Start a program as a terminal would, stop it, and see what it leaves behind."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil

# A background job inherits Ctrl-C as ignored, so a small program restores it and then becomes the one to test.
_AS_IN_A_TERMINAL = (
    "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); os.execv(sys.executable, sys.argv[1:])"
)
PATIENCE_S = 300


class Started:
    """`python ARGUMENTS` in a session of its own. Use it in a `with` block, which clears up after a failure."""

    def __init__(self, *arguments, cwd=None, **variables):
        variables = {name: str(value) for name, value in variables.items()}
        self.process = subprocess.Popen(
            [sys.executable, "-S", "-c", _AS_IN_A_TERMINAL, sys.executable, *map(str, arguments)],
            env={**os.environ, **variables},
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.family():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.communicate()

    def family(self):
        """The living processes of its session: itself and all that it started, orphans included."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if os.getsid(process.pid) == self.process.pid and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert self.process.poll() is None, f"it ended too early: {self.process.communicate()}"
            assert time.monotonic() < deadline, "it never got there"
            time.sleep(0.05)

    def stop(self, how):
        """Ctrl-C goes to the whole process group, as from a terminal. A kill goes to the main process alone."""
        if how == signal.SIGINT:
            os.killpg(self.process.pid, how)
        else:
            self.process.send_signal(how)
        return self.outcome(within_s=10)

    def outcome(self, within_s=PATIENCE_S):
        """Its exit code and output, once it and all that it started have ended."""
        deadline = time.monotonic() + within_s
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.communicate(timeout=within_s)
        while left := self.family():
            assert time.monotonic() < deadline, f"still running: {left}"
            time.sleep(0.05)
        out, err = self.process.communicate()
        return subprocess.CompletedProcess(self.process.args, self.process.returncode, out, err)
