"""Steps a second from Python, with pursuit as the policy. Only the environment's own time counts.

It uses the public study if that is in `../shared/vr-study`, and the synthetic demo if not.
"""

import itertools
import time
from pathlib import Path
from typing import Any

import gymnasium

import vr_surrogate

ID = "vr_surrogate/Robots-v0"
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
    for model, step in itertools.product(("paper", "rate"), ("tick", "choice")):
        options: dict[str, Any] = {"config": study, "model": model, "step": step}
        speeds = {1: steps_a_second(gymnasium.make(ID, **options), 1)}
        for count in (64, 256, 1024, 4096):
            speeds[count] = steps_a_second(gymnasium.make_vec(ID, count, **options), count)
        print(f"{model:<5} by {step:<6}", *(f"{count:>6} at once: {speed:>9,.0f}" for count, speed in speeds.items()))


if __name__ == "__main__":
    main()
