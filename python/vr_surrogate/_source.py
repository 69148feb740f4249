"""Says where a study is, and opens it with a calibration that is up to date."""

import functools
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import _native
from ._child import call_in_child
from .errors import InputError, PipelineError

PathLike = str | os.PathLike[str]


class Source(NamedTuple):
    """A settings file, with the values of the flags that every `pipeline` command takes."""

    config: Path
    overrides: tuple[str, ...]
    data: Path | None
    out: Path | None
    quiet: bool
    threads: int | None


def absolute(path: PathLike) -> Path:
    """Makes a path absolute, so that a later change of the working folder does not affect it."""
    return Path(path).expanduser().absolute()


def as_overrides(settings: Mapping[str, object]) -> tuple[str, ...]:
    """Writes each setting as `KEY=VALUE`, as after `--set`."""
    overrides = []
    for key, value in settings.items():
        # JSON is YAML, and its quotes keep text as it is.
        text = json.dumps(value, default=_as_json_value, ensure_ascii=False)
        overrides.append(f"{key}={text}")
    return tuple(overrides)


def _as_json_value(value: object) -> object:
    """Converts a path or a NumPy value, which `json` cannot write by itself."""
    if isinstance(value, os.PathLike):
        return str(absolute(value))
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(f"settings: {value!r} is no number, text, path, list or mapping")


def ensure_calibrated(source: Source) -> str:
    """Runs what is stale of the calibration, and returns a hash that identifies the result."""
    version = _native.version(source)
    if version is None:
        call_in_child(_native.calibrate, source)
        version = _native.version(source)

    if version is None:
        raise PipelineError(
            f"{source.config}: the calibration was stale as soon as it was made; "
            "its files or this package changed meanwhile, "
            "or another run with other settings shares its folder"
        )
    return version


def open_calibrated(source: Source) -> _native.OpenStudy:
    """The study in memory, after running what is stale of its calibration."""
    version = ensure_calibrated(source)
    return _open_cached(source, version)


@functools.lru_cache(maxsize=2)
def _open_cached(source: Source, _version: str) -> _native.OpenStudy:
    """Opens a study once for each version, which serves only as part of the cache's key.

    Environments thus share one copy of a study and its refits, and forked workers inherit it.
    """
    return _native.OpenStudy(source)
