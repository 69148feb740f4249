import os
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import pytest

ID = "vr_surrogate/Robots-v0"
ROOT = Path(__file__).parents[2]
# The folder of real data and released samples. A relative name starts at the repository's root.
SHARED_VARIABLE = "VR_SURROGATE_SHARED"
SHARED = ROOT / (os.environ.get(SHARED_VARIABLE) or "../shared")
# Only so that a hang fails the test.
TIMEOUT_S = 180


def needs_shared(name):
    """A mark that skips a test unless the shared folder holds the folder `name`."""
    path = SHARED / name
    reason = f"needs the shared folder `{name}`, at {path}. Set {SHARED_VARIABLE}: see CONTRIBUTING.md"
    return pytest.mark.skipif(not path.is_dir(), reason=reason)


def pipeline(*arguments, check=True):
    command = [Path(sys.executable).with_name("pipeline"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S)
    assert done.returncode == 0 or not check, done.stderr
    return done


@contextmanager
def script(text):
    """Runs Python in a process of its own, from the working folder."""
    Path("script.py").write_text(textwrap.dedent(text))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "script.py"], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def output_of(text):
    with script(text) as process:
        output, errors = process.communicate(timeout=TIMEOUT_S)
    assert process.returncode == 0, errors
    return output


def pursuit_for(layout):
    def pursue(observations, masks):
        return layout.split(observations)["hops"].argmin(axis=-1)

    return pursue


def play(env, policy, seed=None):
    """Every step of one episode."""
    (observation, info), steps = env.reset(seed=seed), []
    while not (steps and any(steps[-1][2:4])):
        steps.append(env.step(policy(observation, info["action_mask"])))
        observation, *_, info = steps[-1]
    return steps
