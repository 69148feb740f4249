"""What the three environments share: their options, and a batch of episodes that Rust plays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict

import gymnasium
import numpy as np
from numpy.typing import NDArray

from . import _native
from ._source import PathLike, open_calibrated
from .errors import InputError
from .layout import POINT_WIDTH, Answers, Layout, Masks, Observations
from .study import Actions, Mobility, Model, Study

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 4}


class Options(TypedDict, total=False):
    """The keyword arguments that every environment takes. `docs/python.md` explains them."""

    # For the `Study`, where a settings file is given in its place.
    data: PathLike | None
    out: PathLike | None
    settings: Mapping[str, object] | None
    threads: int | None
    quiet: bool

    # For the episodes.
    model: Model
    mobility: Mobility
    actions: Actions
    step: Literal["tick", "choice"]
    reward: Literal["expected", "victims"]
    clock: bool
    refits: bool


class Transition(NamedTuple):
    """The result of a step or a reset. Every array, also in `info`, has a row for each episode."""

    observations: Observations
    rewards: NDArray[np.float64]
    terminated: NDArray[np.bool_]
    truncated: NDArray[np.bool_]
    info: dict[str, Any]


class Episodes:
    """`count` episodes that are played side by side. Each is followed by the next of its series."""

    def __init__(
        self,
        config: PathLike | Study,
        count: int,
        render_mode: str | None,
        *,
        model: Model = "rate",
        mobility: Mobility = "multi",
        actions: Actions = "regions",
        step: Literal["tick", "choice"] = "tick",
        reward: Literal["expected", "victims"] = "expected",
        clock: bool = False,
        refits: bool = False,
        **study_options: Any,
    ) -> None:
        if reward not in ("expected", "victims"):
            raise InputError(f"reward `{reward}`: is not one of expected, victims")
        if render_mode not in (None, *METADATA["render_modes"]):
            raise InputError(f"render_mode `{render_mode}`: is not rgb_array")
        if count < 1:
            raise InputError(f"num_envs must be at least 1, not {count}")

        study = open_calibrated(_as_study(config, study_options)._source)
        self.layout = Layout(*study.layout(mobility, clock, actions))

        rules: _native.Rules = {
            "model": model,
            "mobility": mobility,
            "actions": actions,
            "step": step,
            "refits": refits,
            "clock": clock,
        }
        self._batch = _native.Batch(study, count, rules)
        self._reward = reward
        self._observes_clock = clock
        self._uses_refits = refits

        self._has_begun = np.zeros(count, np.bool_)
        self._masks: Masks | None = None
        self.is_done = np.zeros(count, np.bool_)

    def observation_space(self) -> gymnasium.Space[Any]:
        """The space of one episode's observations."""
        return gymnasium.spaces.Box(0.0, 1.0, (self.layout.width,), np.float32)

    def action_space(self) -> gymnasium.Space[Any]:
        """The space of one episode's actions: a number or a point for each robot."""
        if self.layout.aims_at_points:
            return gymnasium.spaces.Box(0.0, 1.0, (self.layout.robots, POINT_WIDTH), np.float32)
        return gymnasium.spaces.MultiDiscrete([self.layout.actions] * self.layout.robots)

    def reset(
        self,
        seeds: Sequence[int | None],
        chosen: NDArray[np.bool_] | None = None,
    ) -> Transition:
        """Begins a new episode in each of the `chosen` places, or by default in all.

        A seed starts a new series of episodes. Without one the series goes on, or at the first
        reset is a random one.
        """
        if chosen is None:
            chosen = np.ones(len(seeds), np.bool_)
        if not (chosen | self._has_begun).all():
            raise gymnasium.error.ResetNeeded("the first reset must be of every environment")

        series_seeds: list[int | None] = [None] * len(seeds)
        for index in np.flatnonzero(chosen).tolist():
            if seeds[index] is not None or not self._has_begun[index]:
                series_seeds[index] = _series_seed(seeds[index])
        self._batch.seed(series_seeds)
        self._has_begun |= chosen

        return self._take_in(self._batch.reset(chosen))

    def step(self, actions: Answers, *, restart: bool = False) -> Transition:
        """Advances every episode by one step.

        With `restart`, an episode that is over gives way to the next, and its action is ignored.
        """
        if self._masks is None or (not restart and self.is_done.any()):
            raise gymnasium.error.ResetNeeded("the episode is over or has not begun; call reset")

        return self._take_in(self._batch.step(actions))

    def masks(self) -> Masks:
        """Which actions are allowed at the next step, as `(episodes, robots * actions)`."""
        if self._masks is None:
            raise gymnasium.error.ResetNeeded("there are no masks before the first reset")
        return self._masks.copy()

    def picture(self, index: int) -> NDArray[np.uint8]:
        """One episode as it stands, as an RGB image."""
        return self._batch.picture(index)

    def _take_in(self, result: _native.Round) -> Transition:
        """Notes the state that Rust reports, and puts its result in Gymnasium's terms."""
        observations = result["observations"]
        self._masks = self.layout.masks(observations)
        self.is_done = result["is_done"]

        # To a learner that cannot see the clock, the time limit only cuts an episode short. To one
        # that can, it is the end of the task.
        truncated = result["is_out_of_time"]
        if self._observes_clock:
            truncated = np.zeros_like(self.is_done)
        terminated = self.is_done & ~truncated

        # Unlike negation, subtraction gives 0.0 and not -0.0 for a step without victims.
        is_expected = self._reward == "expected"
        victims = result["expected_victims"] if is_expected else result["new_victims"]
        rewards = 0.0 - victims

        info: dict[str, Any] = {}
        if not self.layout.aims_at_points:
            info["action_mask"] = self._masks.copy()
            info["masked"] = result["masked"]
        info["seconds"] = result["seconds"]
        info["time_s"] = result["time_s"]
        info["victims"] = result["victims"]
        if self._uses_refits:
            info["refit"] = result["model"]

        return Transition(observations, rewards, terminated, truncated, info)


def info_of_episode(info: dict[str, Any], index: int) -> dict[str, Any]:
    """One episode's part of a batch's `info`, with single numbers as Python's own types."""
    single = {}
    for key, values in info.items():
        single[key] = values[index].item() if values.ndim == 1 else values[index]
    return single


def _as_study(config: PathLike | Study, options: dict[str, Any]) -> Study:
    """The study that is given, or that a settings file and `Study`'s options describe."""
    if not isinstance(config, Study):
        return Study(config, **options)

    if options:
        raise InputError(f"with a Study as `config`, there can be no {', '.join(options)}")
    return config


def _series_seed(seed: int | None) -> int:
    """Turns a user's seed into one of 64 bits. `None` gives a random one."""
    words = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return int(words[0])
