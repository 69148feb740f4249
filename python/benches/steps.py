"""Steps a second from Python, with pursuit as the policy. Only the environment's own time counts.

It uses the public study if that is in `../shared/vr-study`, and the synthetic demo if not.
"""

import time
from pathlib import Path
from typing import Any

import gymnasium

import vr_surrogate

ROOT = Path(__file__).parents[2]
SECONDS = 2.0


def steps_a_second(environment: Any, episodes: int) -> float:
    layout = environment.unwrapped.layout
    observations, _ = environment.reset(seed=1)
    steps, spent = 0, 0.0
    while spent < SECONDS:
        actions = layout.split(observations)["hops"].argmin(axis=-1)
        started = time.perf_counter()
        observations, _, _, truncated, _ = environment.step(actions)
        if isinstance(environment, gymnasium.Env) and truncated:
            observations, _ = environment.reset()
        steps, spent = steps + episodes, spent + time.perf_counter() - started
    return steps / spent


def main() -> None:
    data, out = ROOT.parent / "shared/vr-study/data", ROOT / "target/tmp/steps"
    if data.is_dir():
        study = vr_surrogate.Study(ROOT / "studies/annsim26.yaml", data=data, out=out, quiet=True)
    else:
        print("The synthetic demo")
        study = vr_surrogate.Study(ROOT / "pipeline.yaml", out=out, quiet=True)
    for model in ("paper", "rate"):
        single = gymnasium.make("vr_surrogate/Robots-v0", config=study, model=model)
        print(f"{model:<6} {'one':>5} environment  {steps_a_second(single, 1):>10,.0f} steps a second")
        for count in (16, 64, 256, 1024, 4096):
            vector = gymnasium.make_vec("vr_surrogate/Robots-v0", count, config=study, model=model)
            print(f"{model:<6} {count:>5} environments {steps_a_second(vector, count):>10,.0f} steps a second")


if __name__ == "__main__":
    main()
