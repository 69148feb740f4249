"""Trains Stable-Baselines3's PPO to aim at points, and evaluates it beside the built-in chases.

pip install stable-baselines3
python ppo.py pipeline.yaml
"""

import argparse
from typing import Any

import gymnasium
import numpy as np
import pandas
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import vr_surrogate

Numbers = NDArray[np.float32]

# The network's unit of length, as a share of the plan's longer side: about a room's width.
UNIT = 0.05

COLUMNS = [
    "policy",
    "mobility",
    "victims_mean",
    "change_pct",
    "change_lo",
    "change_hi",
    "vs_race_pct",
    "vs_race_lo",
    "vs_race_hi",
    "beyond_data",
]


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config")
    parser.add_argument("--data")
    parser.add_argument("--out")
    parser.add_argument("--steps", type=int, default=1_000_000)
    return parser.parse_args()


def features(layout: vr_surrogate.Layout, observations: Numbers) -> Numbers:
    """What the network reads: where the robots are, and the shooter was, as seen from the shooter."""
    parts = layout.split(observations)
    count = len(observations)
    shooter = parts["shooter_point"][:, None, :2]

    places = [
        parts["point"][..., :2],
        parts["shooter_track"].reshape(count, -1, 2),
        parts["shooter_middle"][:, None],
    ]
    offsets = np.tanh((np.concatenate(places, axis=1) - shooter) / UNIT)

    pieces = [offsets, parts["sees"], parts["shooter_stay"]]
    return np.concatenate([piece.reshape(count, -1) for piece in pieces], axis=1)


def goals(layout: vr_surrogate.Layout, observations: Numbers, offsets: Numbers) -> Numbers:
    """Each robot's goal, where the network gives its offset from the shooter."""
    shooter = layout.split(observations)["shooter_point"]
    points = shooter[:, None].repeat(layout.robots, axis=1)
    points[..., :2] += UNIT * offsets.reshape(-1, layout.robots, 2)
    return points


class FromTheShooter(gymnasium.Wrapper[Any, Any, Any, Any]):
    """The environment in the network's terms. Absolute places would have to be learned room by room."""

    def __init__(self, study: vr_surrogate.Study) -> None:
        # With refits, the learner cannot exploit the accidents of one fit.
        environment = vr_surrogate.RobotsEnv(study, actions="points", refits=True)
        super().__init__(environment)

        self.layout = environment.layout
        self.latest = np.zeros((1, self.layout.width), np.float32)
        width = features(self.layout, self.latest).size
        self.observation_space = gymnasium.spaces.Box(-1, 1, (width,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (2 * self.layout.robots,), np.float32)

    def reset(self, **options: Any) -> tuple[Numbers, dict[str, Any]]:
        observation, info = self.env.reset(**options)
        return self.observe(observation), info

    def step(self, action: Numbers) -> Any:
        observation, *others = self.env.step(goals(self.layout, self.latest, action)[0])
        return self.observe(observation), *others

    def observe(self, observation: Numbers) -> Numbers:
        self.latest = observation[None]
        return features(self.layout, self.latest).reshape(-1)


def train(study: vr_surrogate.Study, steps: int) -> vr_surrogate.Policy:
    """Trains a network for so many steps, and returns it as a policy."""
    environments = make_vec_env(lambda: FromTheShooter(study), 64, seed=1)

    # Features lie between -1 and 1 as they are, so only the rewards are normalised.
    learner = PPO(
        "MlpPolicy",
        VecNormalize(environments, norm_obs=False),
        n_steps=128,
        batch_size=512,
        n_epochs=4,
        seed=1,
    )
    network = learner.learn(steps).policy
    layout = study.layout(actions="points")

    # The function's name becomes the policy's name in its row.
    def ppo(observations: Numbers, masks: NDArray[np.bool_]) -> Numbers:
        offsets, _ = network.predict(features(layout, observations), deterministic=True)
        return goals(layout, observations, offsets)

    return ppo


def main() -> None:
    flags = parse_flags()
    study = vr_surrogate.Study(flags.config, data=flags.data, out=flags.out)
    study.run_stage("policy")

    learned = train(study, flags.steps)

    policies = study.table("policies")
    built_in = policies.query("model == 'rate' and policy in ['race', 'stairs-chase']")
    learned_row = pandas.DataFrame([study.evaluate(learned, actions="points")])
    rows = pandas.concat([built_in, learned_row])
    print(rows[COLUMNS].round(1).to_string(index=False))


if __name__ == "__main__":
    main()
