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

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("config")
parser.add_argument("--data")
parser.add_argument("--out")
parser.add_argument("--steps", type=int, default=4_000_000)
flags = parser.parse_args()

study = vr_surrogate.Study(flags.config, data=flags.data, out=flags.out)
study.run_stage("policy")

# With refits, the learner cannot exploit the accidents of one fit.
options = {"config": study, "refits": True}
environments = VecNormalize(make_vec_env(vr_surrogate.RobotsEnv, 64, seed=1, env_kwargs=options), norm_obs=False)
learner = MaskablePPO("MlpPolicy", environments, n_steps=128, batch_size=512, n_epochs=4, ent_coef=0.01, seed=1)
network = learner.learn(flags.steps).policy


def ppo(observations: NDArray[np.float32], masks: NDArray[np.bool_]) -> NDArray[np.int64]:
    actions, _ = network.predict(observations, action_masks=masks, deterministic=True)
    return np.asarray(actions)


built_in = study.table("policies").query("model == 'rate' and policy in ['race', 'pursue', 'lookahead']")
rows = pandas.concat([built_in, pandas.DataFrame([study.evaluate(ppo)])])
changes = [f"{against}_{part}" for against in ("change", "vs_race") for part in ("pct", "lo", "hi")]
print(rows[["policy", "mobility", "victims_mean", *changes, "beyond_data"]].round(1).to_string(index=False))
