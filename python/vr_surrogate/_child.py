"""Runs stages in a process of their own.

A stage is safe to kill at any moment, so Ctrl-C can stop it at once. Its threads never enter the
caller's process, which can therefore fork. `multiprocessing` would not do: a vector environment's
workers may not have children.

The request goes to the child's stdin as a pickle. The result, or the exception, comes back as a
pickle in hexadecimal, which is the last word on its stdout.
"""

import contextlib
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from .errors import PipelineError

P = ParamSpec("P")
T = TypeVar("T")

# How a process ends by Ctrl-C: on Unix, and on Windows.
_INTERRUPTED_STATUSES = (-signal.SIGINT, 0xC000013A)

# Windows lets no Ctrl-C into a wait, so the parent waits only this long at a time.
_WAIT_S = 0.05

# The child first takes over the parent's `sys.path`, to find this package where the parent did.
_CHILD_PROGRAM = (
    "import pickle, sys; "
    "sys.path = pickle.load(sys.stdin.buffer); "
    "from vr_surrogate._child import answer_request; "
    "answer_request()"
)


def call_in_child(function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
    """Calls a function of `_native` in a new process, and returns or raises what it does.

    Its warnings and progress go to this process's stderr.
    """
    call = (function.__name__, arguments, keywords)
    request = pickle.dumps(sys.path) + pickle.dumps(call)

    status, output = _run_child(request)
    if status in _INTERRUPTED_STATUSES:
        raise KeyboardInterrupt
    if status != 0:
        raise PipelineError(f"the process that ran the stages ended with status {status}")

    # A site's start-up code may have printed something first.
    last_word = output.split()[-1].decode()
    result = pickle.loads(bytes.fromhex(last_word))
    if isinstance(result, Exception):
        raise result
    return cast(T, result)


def _run_child(request: bytes) -> tuple[int, bytes]:
    """Returns the child's exit status and its stdout. Any exception kills it, Ctrl-C's too."""
    command = [sys.executable, "-P", "-c", _CHILD_PROGRAM]

    # With files in the place of pipes, nothing has to be read or written during the wait.
    with tempfile.TemporaryFile() as stdin, tempfile.TemporaryFile() as stdout:
        stdin.write(request)
        stdin.seek(0)

        with subprocess.Popen(command, stdin=stdin, stdout=stdout) as child:
            try:
                while child.poll() is None:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        child.wait(_WAIT_S)
            finally:
                child.kill()

        stdout.seek(0)
        return child.returncode, stdout.read()


def answer_request() -> None:
    """The child's side: reads one call from stdin, makes it, and prints the outcome."""
    from . import _native

    # Python's own handler of Ctrl-C would wait until the call was over.
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    name, arguments, keywords = pickle.load(sys.stdin.buffer)
    try:
        result = getattr(_native, name)(*arguments, **keywords)
    except Exception as error:
        result = error

    # The leading space parts the result from anything that was printed before.
    print("", pickle.dumps(result).hex())
