"""Where a study is, and the calibration that it has now."""

import functools
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import _native
from ._child import in_child
from .errors import InputError, PipelineError

PathLike = str | os.PathLike[str]


class Source(NamedTuple):
    """The command's common flags."""

    config: Path
    overrides: tuple[str, ...]
    data: Path | None
    out: Path | None
    quiet: bool
    threads: int | None


def absolute(path: PathLike) -> Path:
    """So that a later change of the working folder changes nothing."""
    return Path(path).expanduser().absolute()


def overrides(settings: Mapping[str, object]) -> tuple[str, ...]:
    """As after `--set`. JSON is YAML, and its quotes keep text as it is."""

    def plain(value: object) -> object:
        if isinstance(value, os.PathLike):
            return str(absolute(value))
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise InputError(f"settings: {value!r} is no number, text, path, list or mapping")

    return tuple(f"{key}={json.dumps(value, default=plain, ensure_ascii=False)}" for key, value in settings.items())


def calibrated(source: Source) -> str:
    """Runs what is stale of the calibration, and returns its version."""
    if (version := _native.version(source)) is None:
        in_child(_native.calibrate, source)
        version = _native.version(source)
    if version is None:
        cause = "its files or this package changed meanwhile, or another run with other settings shares its folder"
        raise PipelineError(f"{source.config}: the calibration was stale as soon as it was made; {cause}")
    return version


def opened(source: Source) -> _native.OpenStudy:
    return _opened(source, calibrated(source))


# Environments share one copy of a study and its refits, and forked workers inherit it.
@functools.lru_cache(maxsize=2)
def _opened(source: Source, _version: str) -> _native.OpenStudy:
    return _native.OpenStudy(source)
