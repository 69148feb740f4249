"""Trains sb3-contrib's MaskablePPO on a study, and evaluates it beside `race`.

pip install sb3-contrib
python maskable_ppo.py pipeline.yaml
"""

import argparse

import numpy as np
import pandas
from numpy.typing import NDArray
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import vr_surrogate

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
    parser.add_argument("--steps", type=int, default=4_000_000)
    return parser.parse_args()


def train(study: vr_surrogate.Study, steps: int) -> vr_surrogate.Policy:
    """Trains a network for so many steps, and returns it as a policy."""
    # With refits, the learner cannot exploit the accidents of one fit.
    options = {"config": study, "refits": True}
    environments = make_vec_env(vr_surrogate.RobotsEnv, 64, seed=1, env_kwargs=options)

    # Observations lie between 0 and 1 as they are, so only the rewards are normalised.
    learner = MaskablePPO(
        "MlpPolicy",
        VecNormalize(environments, norm_obs=False),
        n_steps=128,
        batch_size=512,
        n_epochs=4,
        ent_coef=0.01,
        seed=1,
    )
    network = learner.learn(steps).policy

    # The function's name becomes the policy's name in its row.
    def ppo(observations: NDArray[np.float32], masks: NDArray[np.bool_]) -> NDArray[np.int64]:
        actions, _ = network.predict(observations, action_masks=masks, deterministic=True)
        return np.asarray(actions)

    return ppo


def main() -> None:
    flags = parse_flags()
    study = vr_surrogate.Study(flags.config, data=flags.data, out=flags.out)
    study.run_stage("policy")

    learned = train(study, flags.steps)

    policies = study.table("policies")
    built_in = policies.query("model == 'rate' and policy in ['race', 'pursue', 'lookahead']")
    learned_row = pandas.DataFrame([study.evaluate(learned)])
    rows = pandas.concat([built_in, learned_row])
    print(rows[COLUMNS].round(1).to_string(index=False))


if __name__ == "__main__":
    main()
