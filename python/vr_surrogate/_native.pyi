"""The types of the extension module, which is built from `python/src`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._policy import CheckedPolicy, Listening, Named, Written
from ._source import Source

VERSION: str

class Round(TypedDict):
    """What a step or a reset of a `Batch` gives. Every array has a row for each episode."""

    observations: NDArray[np.float32]
    masked: NDArray[np.bool_]  # Whether each robot's action was masked.
    seconds: NDArray[np.float64]  # The length of the step.
    expected_victims: NDArray[np.float64]  # The victims to be expected in the step.
    new_victims: NDArray[np.float64]  # The victims of the visits that ended in the step.
    time_s: NDArray[np.float64]  # The time so far.
    victims: NDArray[np.float64]  # The victims so far.
    is_done: NDArray[np.bool_]
    is_out_of_time: NDArray[np.bool_]
    model: NDArray[np.int64]  # Which refit the episode is played under.

class Rules(TypedDict):
    """The options of an environment that decide how its episodes are played."""

    model: str
    mobility: str
    actions: str
    step: str
    refits: bool
    clock: bool

class OpenStudy:
    """A calibrated study in memory."""

    def __init__(self, source: Source) -> None: ...
    def layout(
        self,
        mobility: str,
        clock: bool,
        actions: str,
    ) -> tuple[int, int, list[tuple[str, int]], list[tuple[str, int]]]:
        """The fields of a `Layout`, in their order."""

class Batch:
    """Episodes that are played side by side."""

    def __init__(self, study: OpenStudy, count: int, rules: Rules) -> None: ...
    def seed(self, seeds: Sequence[int | None]) -> None: ...
    def reset(self, chosen: NDArray[np.bool_]) -> Round: ...
    def step(self, actions: NDArray[np.float32]) -> Round: ...
    def picture(self, player: int) -> NDArray[np.uint8]: ...

# The command, and the derived folder.
def command(arguments: Sequence[str]) -> int: ...
def out_folder(source: Source) -> Path: ...
def table_path(folder: Path, name: str) -> Path: ...

# The stages. `run` and `run_stage` return the stages' entries in `run.json`, as JSON.
def run(
    source: Source,
    until: str | None,
    skip: Sequence[str],
    force: bool,
    dry_run: bool,
) -> str: ...
def run_stage(source: Source, stage: str, force: bool) -> str: ...
def calibrate(source: Source) -> None: ...
def version(source: Source) -> str | None: ...

# Evaluating, forecasting and serving a policy.
def evaluate(source: Source, policy: Written, model: str) -> dict[str, Any]: ...
def forecast(
    source: Source,
    policy: Written | Named,
    against: Named,
    name: str,
    participants: int,
    controls: int,
) -> Path: ...
def frozen_policy(source: Source, forecast: str, arm: str | None) -> bytes | None: ...
def serve(source: Source, policy: Written | Named, listening: Listening) -> None: ...
def serve_forecast(
    source: Source,
    forecast: str,
    arm: str | None,
    revived: CheckedPolicy | None,
    listening: Listening,
) -> None: ...
