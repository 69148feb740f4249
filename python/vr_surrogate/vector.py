"""The vector environment, which steps in Rust on all cores."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from gymnasium.utils import EzPickle
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ._episodes import METADATA, Episodes, Options
from ._source import PathLike
from .errors import InputError
from .layout import Masks, Observations, checked_actions
from .study import Study


class RobotsVectorEnv(VectorEnv[Observations, ArrayLike, NDArray[Any]], EzPickle):
    """What `gymnasium.make_vec` gives. Its results are those of a `SyncVectorEnv` of `RobotsEnv`."""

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
        self.layout, self.num_envs, self.render_mode = self._episodes.layout, num_envs, render_mode
        self.single_observation_space = self._episodes.observation_space()
        self.single_action_space = self._episodes.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._all = np.ones(num_envs, np.bool_)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Environment n gets `seed + n`. With `options={"reset_mask": mask}` only some are reset."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        chosen = np.ascontiguousarray((options or {}).get("reset_mask", self._all))
        if len(seeds) != self.num_envs or chosen.shape != self._all.shape or chosen.dtype != np.bool_:
            raise InputError(f"a list of seeds, or a boolean `reset_mask`, needs {self.num_envs} entries")
        start = self._episodes.reset(seeds, chosen)
        return start.observations, _held_by(chosen, start.info)

    def step(
        self, actions: ArrayLike
    ) -> tuple[Observations, NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self._episodes.step(
            checked_actions(self.layout, actions, self.num_envs), restart=self.autoreset_mode == AutoresetMode.NEXT_STEP
        )
        ended = self._episodes.is_done
        if self.autoreset_mode != AutoresetMode.SAME_STEP or not ended.any():
            return observations, rewards, terminated, truncated, _held_by(self._all, info)
        final = np.full(self.num_envs, None, object)
        for number in np.flatnonzero(ended):
            final[number] = observations[number]
        start = self._episodes.reset([None] * self.num_envs, ended)
        for key, values in start.info.items():
            values[~ended] = info[key][~ended]
        finals = _held_by(ended, {"final_obs": final, "final_info": _held_by(ended, info)})
        return start.observations, rewards, terminated, truncated, _held_by(self._all, start.info) | finals

    def action_masks(self) -> Masks:
        """`(num_envs, robots * actions)`."""
        return self._episodes.masks()

    def render(self) -> tuple[NDArray[np.uint8], ...] | None:
        return None if self.render_mode is None else tuple(map(self._episodes.picture, range(self.num_envs)))


def _held_by(environments: NDArray[np.bool_], info: dict[str, Any]) -> dict[str, Any]:
    """Gymnasium's convention: `_key` says which environments have `key`."""
    return info | {f"_{key}": environments.copy() for key in info}
