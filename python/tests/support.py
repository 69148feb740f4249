"""What the tests have in common: paths, ways to run other processes, and simple policies."""

import os
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

ENV_ID = "vr_surrogate/Robots-v0"
ROOT = Path(__file__).parents[2]

# The folder of real data and released samples. A relative name starts at the repository's root.
SHARED_VARIABLE = "VR_SURROGATE_SHARED"
SHARED = ROOT / (os.environ.get(SHARED_VARIABLE) or "../shared")

# Only so that a hang fails the test.
TIMEOUT_S = 180


def needs_shared(name):
    """A mark that skips a test unless the shared folder holds the folder `name`."""
    path = SHARED / name
    advice = f"Set {SHARED_VARIABLE}: see CONTRIBUTING.md"
    reason = f"needs the shared folder `{name}`, at {path}. {advice}"
    return pytest.mark.skipif(not path.is_dir(), reason=reason)


def run(*command, cwd=None):
    """Runs a program to its end, and keeps what it printed."""
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=TIMEOUT_S)


def pipeline(*arguments, check=True):
    """Runs the command that the package installs. With `check`, it must succeed."""
    done = run(Path(sys.executable).with_name("pipeline"), *arguments)
    if check:
        assert done.returncode == 0, done.stderr
    return done


@contextmanager
def script(code):
    """Starts Python code in a process of its own, from the working folder, and kills it after."""
    Path("script.py").write_text(textwrap.dedent(code))

    command = [sys.executable, "script.py"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def output_of(code):
    """Runs Python code that must succeed in a process of its own, and gives what it printed."""
    with script(code) as process:
        output, errors = process.communicate(timeout=TIMEOUT_S)

    assert process.returncode == 0, errors
    return output


unix_only = pytest.mark.skipif(os.name != "posix", reason="needs Unix's signals or `fork`")


def pursuit_for(layout):
    """The policy in which each robot takes the action with the fewest hops to the shooter."""

    def pursue(observations, masks):
        return layout.split(observations)["hops"].argmin(axis=-1)

    return pursue


def all_stay(count):
    """The actions by which both robots stay, in each of `count` episodes."""
    return np.zeros((count, 2), int)


class Step(NamedTuple):
    """What Gymnasium's `step` returns, by name."""

    observation: np.ndarray
    reward: float
    terminated: bool
    truncated: bool
    info: dict


def play(env, policy, seed=None):
    """Plays one episode, and gives all its steps."""
    observation, info = env.reset(seed=seed)

    steps = []
    while True:
        action = policy(observation, info["action_mask"])
        step = Step(*env.step(action))
        steps.append(step)
        if step.terminated or step.truncated:
            return steps

        observation = step.observation
        info = step.info
