"""The Gymnasium environment, in which one learner steers every robot."""

from typing import Any, Unpack

import gymnasium
import numpy as np
from gymnasium.utils import EzPickle
from numpy.typing import ArrayLike, NDArray

from ._episodes import METADATA, Episodes, Options, info_of_episode
from ._portable import TiedToAStudy
from ._source import PathLike
from .layout import Masks, Observations, checked_actions
from .study import Study


class RobotsEnv(gymnasium.Env[Observations, ArrayLike], EzPickle, TiedToAStudy):
    """`vr_surrogate/Robots-v0`: one learner steers every robot. A step is one simulated tick.

    A robot's action 0 is to stay, or to carry on with a move; n is to go to its n-th neighbouring
    region. A masked action is a stay, and `info["masked"]` says so. With `actions="points"` a
    robot's action is instead the x, y and floor of its goal. The reward is minus the victims.
    """

    metadata = METADATA

    def __init__(
        self,
        config: PathLike | Study = "pipeline.yaml",
        render_mode: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        EzPickle.__init__(self, config, render_mode, **options)

        # This environment is a batch of one episode.
        self._episodes = Episodes(config, 1, render_mode, **options)
        self.layout = self._episodes.layout
        self.render_mode = render_mode
        self.observation_space = self._episodes.observation_space()
        self.action_space = self._episodes.action_space()

    def reset(
        self,
        *,
        seed: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, dict[str, Any]]:
        """Begins the next episode. A seed starts a new series of episodes."""
        super().reset(seed=seed)

        start = self._episodes.reset([seed])
        return start.observations[0], info_of_episode(start.info, 0)

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Takes one action for each robot, and advances the episode."""
        actions = checked_actions(self.layout, action, episodes=None)
        result = self._episodes.step(actions)

        return (
            result.observations[0],
            float(result.rewards[0]),
            bool(result.terminated[0]),
            bool(result.truncated[0]),
            info_of_episode(result.info, 0),
        )

    def action_masks(self) -> Masks:
        """Each robot's allowed actions, one robot after another, as sb3-contrib reads them."""
        return self._episodes.masks().reshape(-1)

    def render(self) -> NDArray[np.uint8] | None:
        """The episode as it stands, as an RGB image. `None` without a `render_mode`."""
        if self.render_mode is None:
            return None
        return self._episodes.picture(0)
