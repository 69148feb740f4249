"""The PettingZoo environment."""

from collections.abc import Mapping
from typing import Any, Unpack

import gymnasium
import numpy as np
from gymnasium.spaces import Dict, Discrete, MultiBinary
from gymnasium.utils import EzPickle
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ._episodes import METADATA, Episodes, Options, Transition, info_of_one
from ._source import PathLike
from .errors import InputError
from .layout import Observations, checked_actions
from .study import Study

Observation = dict[str, NDArray[Any]]
Infos = dict[str, dict[str, Any]]


class RobotsParallelEnv(ParallelEnv[str, Observation, int], EzPickle):
    """The episodes of `RobotsEnv`, with one agent for each robot and no other. All get the team's reward.

    An agent's `observation` has its own robot first, so that agents can share a network. `state()` has them in order.
    """

    metadata = METADATA | {"name": "robots_v0"}

    def __init__(
        self, config: PathLike | Study = "pipeline.yaml", render_mode: str | None = None, **options: Unpack[Options]
    ) -> None:
        EzPickle.__init__(self, config, render_mode, **options)
        self._episodes = Episodes(config, 1, render_mode, **options)
        self.layout, self.render_mode = self._episodes.layout, render_mode
        self.possible_agents = [f"robot_{robot}" for robot in range(self.layout.robots)]
        self.agents = []
        self.state_space = self._episodes.observation_space()
        self.action_spaces: dict[str, gymnasium.Space[Any]] = {
            agent: Discrete(self.layout.actions) for agent in self.possible_agents
        }
        self.observation_spaces: dict[str, gymnasium.Space[Any]] = {
            agent: Dict(observation=self._episodes.observation_space(), action_mask=MultiBinary(self.layout.actions))
            for agent in self.possible_agents
        }
        self._state: Observations | None = None

    def observation_space(self, agent: str) -> gymnasium.Space[Observation]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[int]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        self.agents = list(self.possible_agents)
        return self._by_agent(self._episodes.reset([seed]))

    def step(
        self, actions: Mapping[str, int]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            if actions:
                raise gymnasium.error.ResetNeeded("the episode is over or has not begun; call reset")
            return {}, {}, {}, {}, {}
        if set(actions) != set(self.agents):
            raise InputError(f"there must be an action for each of {self.agents}, not for {list(actions)}")
        agents = self.agents
        step = self._episodes.step(checked_actions(self.layout, [actions[agent] for agent in agents], None))
        if self._episodes.is_done[0]:
            self.agents = []
        observations, infos = self._by_agent(step)
        rewards = dict.fromkeys(agents, float(step.rewards[0]))
        terminated = dict.fromkeys(agents, bool(step.terminated[0]))
        return observations, rewards, terminated, dict.fromkeys(agents, bool(step.truncated[0])), infos

    def state(self) -> Observations:
        if self._state is None:
            raise gymnasium.error.ResetNeeded("there is no state before the first reset")
        return self._state.copy()

    def render(self) -> NDArray[np.uint8] | None:
        return None if self.render_mode is None else self._episodes.picture(0)

    def _by_agent(self, step: Transition) -> tuple[dict[str, Observation], Infos]:
        self._state = state = step.observations[0]
        info, layout = info_of_one(step.info, 0), self.layout
        masks = info.pop("action_mask").reshape(layout.robots, layout.actions).astype(np.int8)
        observations, infos = {}, {}
        for robot, agent in enumerate(self.possible_agents):
            own, shared = robot * layout.robot_width, layout.robots * layout.robot_width
            own_first = np.concatenate([state[own:shared], state[:own], state[shared:]])
            observations[agent] = {"observation": own_first, "action_mask": masks[robot]}
            infos[agent] = info | {"masked": bool(info["masked"][robot])}
        return observations, infos
