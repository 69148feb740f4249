"""Pickles a policy so that it can be loaded on another computer.

A policy often reaches an environment only for its `layout`. Pickled whole, that environment would
open the study again as it is loaded, at the same path and with all its logs.
"""

import io
import pickle
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cloudpickle

# What a policy may still read of an environment, if that has it.
_KEPT_ATTRIBUTES = (
    "layout",
    "num_envs",
    "possible_agents",
    "action_space",
    "observation_space",
    "single_action_space",
    "single_observation_space",
)


class TiedToAStudy:
    """The base of the classes whose objects need a study's files."""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves of a study nothing, and of an environment only what describes it."""

    def reducer_override(self, value: object) -> Any:
        if not isinstance(value, TiedToAStudy):
            return super().reducer_override(value)

        kept = {name: getattr(value, name) for name in _KEPT_ATTRIBUTES if name in vars(value)}
        return SimpleNamespace, (), kept | {"unwrapped": value}


class _Unpickler(pickle.Unpickler):
    """Reads a path of any system as one of this system, which can make no other."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("pathlib") and name in ("PosixPath", "WindowsPath"):
            return Path
        return super().find_class(module, name)


def dumps(value: object) -> bytes:
    """Pickles a value with the code of its functions."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def loads(code: bytes) -> Any:
    """Restores a value. This runs whatever code the bytes hold."""
    return _Unpickler(io.BytesIO(code)).load()


def lacks_its_study(error: AttributeError) -> bool:
    """Whether an error comes of using what `dumps` left out of a study or an environment."""
    return isinstance(error.obj, SimpleNamespace) and "unwrapped" in vars(error.obj)
