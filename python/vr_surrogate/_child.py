"""Runs stages in a process of their own.

A stage is safe to kill at any moment, so Ctrl-C can stop it at once. Its threads never enter the caller's process,
which can therefore fork. `multiprocessing` would not do: a vector environment's workers may not have children.
"""

import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from .errors import PipelineError

P = ParamSpec("P")
T = TypeVar("T")

# The child must find this package where the parent did.
_START = "import pickle, sys; sys.path = pickle.load(sys.stdin.buffer); import vr_surrogate._child as c; c.answer()"


def in_child(function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
    """Calls a function of `_native`. Its warnings and progress go to this process's stderr."""
    request = pickle.dumps(sys.path) + pickle.dumps((function.__name__, arguments, keywords))
    # This kills the child on any exception, KeyboardInterrupt included.
    child = subprocess.run([sys.executable, "-P", "-c", _START], input=request, stdout=subprocess.PIPE, check=False)
    if child.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if child.returncode != 0:
        raise PipelineError(f"the process that ran the stages ended with status {child.returncode}")
    # A site's start-up code may have printed something first.
    result = pickle.loads(bytes.fromhex(child.stdout.split()[-1].decode()))
    if isinstance(result, Exception):
        raise result
    return cast(T, result)


def answer() -> None:
    from . import _native

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    name, arguments, keywords = pickle.load(sys.stdin.buffer)
    try:
        result = getattr(_native, name)(*arguments, **keywords)
    except Exception as error:
        result = error
    print("", pickle.dumps(result).hex())
