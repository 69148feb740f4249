"""Measures the environments' steps a second, with pursuit or a chase as the policy.

Only the environment's own time counts. It uses the public study if that is in the
shared folder (see CONTRIBUTING.md), and the synthetic demo if not.
"""

import os
import time
from pathlib import Path
from typing import Any

import gymnasium

import vr_surrogate

ENVIRONMENT_ID = "vr_surrogate/Robots-v0"
REPOSITORY = Path(__file__).parents[2]
SECONDS_PER_MEASUREMENT = 2.0
VECTOR_SIZES = (64, 256, 1024, 4096)

# Each is a model, a length of step and a kind of actions.
VARIANTS = (
    ("paper", "tick", "regions"),
    ("rate", "tick", "regions"),
    ("rate", "choice", "regions"),
    ("rate", "tick", "points"),
)


def steps_a_second(environment: Any, episodes: int) -> float:
    """Times an environment that plays so many episodes at once. Each episode's step counts."""
    layout = environment.unwrapped.layout
    observations, _ = environment.reset(seed=1)

    steps = 0
    seconds = 0.0
    while seconds < SECONDS_PER_MEASUREMENT:
        parts = layout.split(observations)
        if layout.aims_at_points:
            # Each robot goes straight at the shooter.
            actions = parts["shooter_point"][..., None, :].repeat(layout.robots, axis=-2)
        else:
            # Each robot takes the action that leads nearest to the shooter.
            actions = parts["hops"].argmin(axis=-1)

        started = time.perf_counter()
        observations, _, _, truncated, _ = environment.step(actions)
        # Only a vector environment resets itself.
        if isinstance(environment, gymnasium.Env) and truncated:
            observations, _ = environment.reset()
        seconds += time.perf_counter() - started
        steps += episodes

    return steps / seconds


def open_study() -> vr_surrogate.Study:
    """The public study if its data are there, and otherwise the demo."""
    shared = REPOSITORY / (os.environ.get("VR_SURROGATE_SHARED") or "../shared")
    data = shared / "vr-study/data"
    out = REPOSITORY / "target/tmp/steps"
    if data.is_dir():
        config = REPOSITORY / "studies/annsim26.yaml"
        return vr_surrogate.Study(config, data=data, out=out, quiet=True)

    print("The synthetic demo")
    return vr_surrogate.Study(REPOSITORY / "pipeline.yaml", out=out, quiet=True)


def main() -> None:
    study = open_study()

    for model, step, actions in VARIANTS:
        options: dict[str, Any] = {"config": study, "model": model, "step": step, "actions": actions}

        speeds = {1: steps_a_second(gymnasium.make(ENVIRONMENT_ID, **options), 1)}
        for size in VECTOR_SIZES:
            speeds[size] = steps_a_second(gymnasium.make_vec(ENVIRONMENT_ID, size, **options), size)

        cells = [f"{size:>6} at once: {speed:>9,.0f}" for size, speed in speeds.items()]
        print(f"{model:<5} by {step:<6} {actions:<7}", *cells)


if __name__ == "__main__":
    main()
