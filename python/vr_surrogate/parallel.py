"""The PettingZoo environment, in which each robot is an agent."""

from collections.abc import Mapping
from typing import Any, Unpack

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary
from gymnasium.utils import EzPickle
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ._episodes import METADATA, Episodes, Options, Transition, info_of_episode
from ._portable import TiedToAStudy
from ._source import PathLike
from .errors import InputError
from .layout import POINT_WIDTH, Layout, Observations, checked_actions
from .study import Study

Observation = dict[str, NDArray[Any]]
Infos = dict[str, dict[str, Any]]


class RobotsParallelEnv(ParallelEnv[str, Observation, Any], EzPickle, TiedToAStudy):
    """The episodes of `RobotsEnv`, with one agent for each robot and no other.

    All agents get the team's reward. An agent's `observation` has its own robot first, so that
    agents can share a network. `state()` has the robots in their order.
    """

    metadata = METADATA | {"name": "robots_v0"}

    def __init__(
        self,
        config: PathLike | Study = "pipeline.yaml",
        render_mode: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        EzPickle.__init__(self, config, render_mode, **options)

        # This environment is a batch of one episode.
        self._episodes = Episodes(config, 1, render_mode, **options)
        self._state: Observations | None = None
        self.layout = self._episodes.layout
        self.render_mode = render_mode

        # `agents` is empty while no episode is under way.
        self.possible_agents = [f"robot_{robot}" for robot in range(self.layout.robots)]
        self.agents = []

        self.state_space = self._episodes.observation_space()
        self.action_spaces: dict[str, gymnasium.Space[Any]] = {}
        self.observation_spaces: dict[str, gymnasium.Space[Any]] = {}
        for agent in self.possible_agents:
            parts = {"observation": self._episodes.observation_space()}
            if self.layout.aims_at_points:
                self.action_spaces[agent] = Box(0.0, 1.0, (POINT_WIDTH,), np.float32)
            else:
                self.action_spaces[agent] = Discrete(self.layout.actions)
                parts["action_mask"] = MultiBinary(self.layout.actions)
            self.observation_spaces[agent] = Dict(list(parts.items()))

    def observation_space(self, agent: str) -> gymnasium.Space[Observation]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self,
        seed: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[dict[str, Observation], Infos]:
        """Begins the next episode. A seed starts a new series of episodes."""
        self.agents = list(self.possible_agents)

        start = self._episodes.reset([seed])
        self._state = start.observations[0]
        return self._split_by_agent(start)

    def step(
        self,
        actions: Mapping[str, Any],
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Takes an action for each agent, and advances the episode. It ends for all at once."""
        agents = self.agents
        if not agents and actions:
            raise gymnasium.error.ResetNeeded("the episode is over or has not begun; call reset")
        if not agents:
            return {}, {}, {}, {}, {}
        if set(actions) != set(agents):
            given = list(actions)
            raise InputError(f"there must be an action for each of {agents}, not for {given}")

        in_order = [actions[agent] for agent in agents]
        result = self._episodes.step(checked_actions(self.layout, in_order, episodes=None))
        self._state = result.observations[0]
        if self._episodes.is_done[0]:
            self.agents = []

        observations, infos = self._split_by_agent(result)
        rewards = dict.fromkeys(agents, float(result.rewards[0]))
        terminated = dict.fromkeys(agents, bool(result.terminated[0]))
        truncated = dict.fromkeys(agents, bool(result.truncated[0]))
        return observations, rewards, terminated, truncated, infos

    def state(self) -> Observations:
        """The whole team's observation, as `RobotsEnv` gives it."""
        if self._state is None:
            raise gymnasium.error.ResetNeeded("there is no state before the first reset")
        return self._state.copy()

    def render(self) -> NDArray[np.uint8] | None:
        """The episode as it stands, as an RGB image. `None` without a `render_mode`."""
        if self.render_mode is None:
            return None
        return self._episodes.picture(0)

    def _split_by_agent(self, result: Transition) -> tuple[dict[str, Observation], Infos]:
        """Makes each agent's observation and info from those of the team."""
        layout = self.layout
        state = result.observations[0]
        info = info_of_episode(result.info, 0)

        observations: dict[str, Observation] = {}
        infos = {}
        for robot, agent in enumerate(self.possible_agents):
            observations[agent] = {"observation": _with_robot_first(state, robot, layout)}
            infos[agent] = dict(info)

            # PettingZoo has the mask in the observation, and not in the info.
            if not layout.aims_at_points:
                masks = infos[agent].pop("action_mask").reshape(layout.robots, layout.actions)
                observations[agent]["action_mask"] = masks[robot].astype(np.int8)
                infos[agent]["masked"] = bool(info["masked"][robot])
        return observations, infos


def _with_robot_first(state: Observations, robot: int, layout: Layout) -> Observations:
    """Rotates the robots' parts of an observation so that those of `robot` come first."""
    robot_start = robot * layout.robot_width
    shared_start = layout.robots * layout.robot_width

    earlier_robots = state[:robot_start]
    this_and_later_robots = state[robot_start:shared_start]
    shared = state[shared_start:]
    return np.concatenate([this_and_later_robots, earlier_robots, shared])
