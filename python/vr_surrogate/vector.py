"""The vector environment, which steps many episodes in Rust on all cores."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from gymnasium.utils import EzPickle
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ._episodes import METADATA, Episodes, Options, Transition
from ._portable import TiedToAStudy
from ._source import PathLike
from .errors import InputError
from .layout import Masks, Observations, checked_actions
from .study import Study

# One truth value for each environment.
_Flags = NDArray[np.bool_]


class RobotsVectorEnv(VectorEnv[Observations, ArrayLike, NDArray[Any]], EzPickle, TiedToAStudy):
    """Many environments in one, as `gymnasium.make_vec` gives them.

    Its results are those of a `SyncVectorEnv` of `RobotsEnv`.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        config: PathLike | Study = "pipeline.yaml",
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        EzPickle.__init__(self, config, num_envs, autoreset_mode, render_mode, **options)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}

        self._episodes = Episodes(config, num_envs, render_mode, **options)
        self._every_env = np.ones(num_envs, np.bool_)
        self.layout = self._episodes.layout
        self.num_envs = num_envs
        self.render_mode = render_mode

        self.single_observation_space = self._episodes.observation_space()
        self.single_action_space = self._episodes.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        """Begins a new episode in every environment. Of a single seed, the n-th gets `seed + n`.

        With `options={"reset_mask": mask}`, only some environments are reset.
        """
        count = self.num_envs

        seeds: Sequence[int | None]
        if seed is None:
            seeds = [None] * count
        elif isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = range(seed, seed + count)
        else:
            seeds = seed

        reset_mask = (options or {}).get("reset_mask", self._every_env)
        chosen = np.ascontiguousarray(reset_mask)
        if len(seeds) != count or chosen.shape != (count,) or chosen.dtype != np.bool_:
            raise InputError(f"a list of seeds, or a boolean `reset_mask`, needs {count} entries")

        start = self._episodes.reset(seeds, chosen)
        return start.observations, _with_presence_masks(start.info, chosen)

    def step(
        self,
        actions: ArrayLike,
    ) -> tuple[Observations, NDArray[np.float64], _Flags, _Flags, dict[str, Any]]:
        """Takes a row of actions for each environment, and advances them all."""
        checked = checked_actions(self.layout, actions, self.num_envs)
        restart = self.autoreset_mode == AutoresetMode.NEXT_STEP
        result = self._episodes.step(checked, restart=restart)

        if self.autoreset_mode == AutoresetMode.SAME_STEP and self._episodes.is_done.any():
            observations, info = self._reset_ended(result)
        else:
            observations = result.observations
            info = _with_presence_masks(result.info, self._every_env)

        return observations, result.rewards, result.terminated, result.truncated, info

    def action_masks(self) -> Masks:
        """Which actions are allowed at the next step, as `(num_envs, robots * actions)`."""
        return self._episodes.masks()

    def render(self) -> tuple[NDArray[np.uint8], ...] | None:
        """Each episode as it stands, as an RGB image. `None` without a `render_mode`."""
        if self.render_mode is None:
            return None
        return tuple(self._episodes.picture(index) for index in range(self.num_envs))

    def _reset_ended(self, last_step: Transition) -> tuple[Observations, dict[str, Any]]:
        """Resets the environments whose episodes have just ended, as `SAME_STEP` asks.

        Returns the observations and the info for that step. What the ended episodes gave last is
        in the info, as `final_obs` and `final_info`.
        """
        ended = self._episodes.is_done

        final_observations = np.full(self.num_envs, None, object)
        for index in np.flatnonzero(ended):
            final_observations[index] = last_step.observations[index]
        finals = {
            "final_obs": final_observations,
            "final_info": _with_presence_masks(last_step.info, ended),
        }

        # The environments that go on keep the info of their step.
        start = self._episodes.reset([None] * self.num_envs, ended)
        for key, values in start.info.items():
            values[~ended] = last_step.info[key][~ended]

        info = _with_presence_masks(start.info, self._every_env)
        return start.observations, info | _with_presence_masks(finals, ended)


def _with_presence_masks(info: dict[str, Any], present: _Flags) -> dict[str, Any]:
    """Adds a `_key` for each `key`, which by Gymnasium's convention says who has that value."""
    return info | {f"_{key}": present.copy() for key in info}
