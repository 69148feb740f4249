"""What the three environments share: their options, and a batch of native episodes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict

import gymnasium
import numpy as np
from numpy.typing import NDArray

from . import _native
from ._source import PathLike, opened
from .errors import InputError
from .layout import Layout, Masks, Observations
from .study import Mobility, Model, Study

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 4}


class Options(TypedDict, total=False):
    """The arguments of `Episodes`, which every environment takes."""

    data: PathLike | None
    out: PathLike | None
    settings: Mapping[str, object] | None
    threads: int | None
    quiet: bool
    model: Model
    mobility: Mobility
    step: Literal["tick", "choice"]
    reward: Literal["expected", "victims"]
    clock: bool
    refits: bool


class Transition(NamedTuple):
    """Everything has a row for each episode."""

    observations: Observations
    rewards: NDArray[np.float64]
    terminated: NDArray[np.bool_]
    truncated: NDArray[np.bool_]
    info: dict[str, Any]


class Episodes:
    def __init__(
        self,
        config: PathLike | Study,
        count: int,
        render_mode: str | None,
        *,
        model: Model = "rate",
        mobility: Mobility = "multi",
        step: Literal["tick", "choice"] = "tick",
        reward: Literal["expected", "victims"] = "expected",
        clock: bool = False,
        refits: bool = False,
        **flags: Any,
    ) -> None:
        if reward not in ("expected", "victims"):
            raise InputError(f"reward `{reward}`: is not one of expected, victims")
        if render_mode not in (None, *METADATA["render_modes"]):
            raise InputError(f"render_mode `{render_mode}`: is not rgb_array")
        if count < 1:
            raise InputError(f"num_envs must be at least 1, not {count}")
        if isinstance(config, Study) and flags:
            raise InputError(f"with a Study as `config`, there can be no {', '.join(flags)}")
        study = opened((config if isinstance(config, Study) else Study(config, **flags))._source)
        self.layout = Layout(*study.layout(mobility, clock))
        rules: _native.Rules = {"model": model, "mobility": mobility, "step": step, "refits": refits, "clock": clock}
        self._batch = _native.Batch(study, count, rules)
        self._reward, self._clock, self._refits = reward, clock, refits
        self._has_begun = np.zeros(count, np.bool_)
        self._masks: Masks | None = None
        self.is_done = np.zeros(count, np.bool_)

    def observation_space(self) -> gymnasium.Space[Any]:
        return gymnasium.spaces.Box(0.0, 1.0, (self.layout.width,), np.float32)

    def action_space(self) -> gymnasium.spaces.MultiDiscrete:
        return gymnasium.spaces.MultiDiscrete([self.layout.actions] * self.layout.robots)

    def reset(self, seeds: Sequence[int | None], chosen: NDArray[np.bool_] | None = None) -> Transition:
        """A seed starts a series of episodes. Without one the series goes on, or at first is a random one."""
        chosen = np.ones(len(seeds), np.bool_) if chosen is None else chosen
        if not (chosen | self._has_begun).all():
            raise gymnasium.error.ResetNeeded("the first reset must be of every environment")
        series: list[int | None] = [None] * len(seeds)
        for number in np.flatnonzero(chosen).tolist():
            if seeds[number] is not None or not self._has_begun[number]:
                series[number] = int(np.random.SeedSequence(seeds[number]).generate_state(1, np.uint64)[0])
        self._batch.seed(series)
        self._has_begun |= chosen
        return self._transition(self._batch.reset(chosen))

    def step(self, actions: NDArray[np.uintp], *, restart: bool = False) -> Transition:
        """With `restart`, an episode that is over gives way to the next, and its action is ignored."""
        if self._masks is None or (not restart and self.is_done.any()):
            raise gymnasium.error.ResetNeeded("the episode is over or has not begun; call reset")
        return self._transition(self._batch.step(actions))

    def masks(self) -> Masks:
        if self._masks is None:
            raise gymnasium.error.ResetNeeded("there are no masks before the first reset")
        return self._masks.copy()

    def picture(self, number: int) -> NDArray[np.uint8]:
        return self._batch.picture(number)

    def _transition(self, turns: _native.Round) -> Transition:
        self._masks, self.is_done = self.layout.masks(turns["observations"]), turns["is_done"]
        # To a learner that cannot see the clock, the time limit only cuts an episode short. To one that can, it is
        # the end of the task.
        truncated = np.zeros_like(self.is_done) if self._clock else turns["is_out_of_time"]
        victims = turns["expected_victims"] if self._reward == "expected" else turns["new_victims"]
        info = {
            "action_mask": self._masks.copy(),
            "masked": turns["masked"],
            "seconds": turns["seconds"],
            "time_s": turns["time_s"],
            "victims": turns["victims"],
        }
        if self._refits:
            info["refit"] = turns["model"]
        return Transition(turns["observations"], 0.0 - victims, self.is_done & ~truncated, truncated, info)


def info_of_one(info: dict[str, Any], number: int) -> dict[str, Any]:
    return {key: values[number].item() if values.ndim == 1 else values[number] for key, values in info.items()}
