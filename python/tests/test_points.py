"""Environments and policies whose robots aim at points."""

import json
import socket

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test
from support import ENV_ID, TIMEOUT_S, script

from vr_surrogate import InputError, RobotsEnv, RobotsParallelEnv, RobotsVectorEnv, Study


def chase_for(layout, lead_s, heading_s):
    """The policy in which each robot aims ahead of the shooter, at once."""
    column = 2 * [0.5, 1, 2, 4].index(heading_s)

    def chase(observations, masks):
        parts = layout.split(observations)
        goal = parts["shooter_point"].copy()
        earlier = parts["shooter_track"][..., column : column + 2]
        goal[..., :2] += lead_s / heading_s * (goal[..., :2] - earlier)
        return goal[..., None, :].repeat(layout.robots, axis=-2)

    return chase


@pytest.mark.parametrize("options", [{}, {"clock": True, "refits": True, "mobility": "single"}])
@pytest.mark.filterwarnings("error")
def test_gymnasiums_and_pettingzoos_checkers_pass(folder, options):
    options = {"config": folder / "pipeline.yaml", "actions": "points", **options}

    env = gymnasium.make(ENV_ID, render_mode="rgb_array", **options)
    assert env.action_space == gymnasium.spaces.Box(0, 1, (2, 3), np.float32)
    check_env(env.unwrapped)
    parallel_api_test(RobotsParallelEnv(**options), 300)


def test_a_chase_in_python_has_the_victims_of_the_built_in_one(study):
    best = study.table("chase_search").query("mobility == 'multi'").iloc[0]
    assert best.reaction_s == 0
    heading_s = best.heading_s if best.lead_s > 0 else 1
    chase = chase_for(study.layout(actions="points"), best.lead_s, heading_s)

    row = study.evaluate(chase, actions="points")

    # Observations have single precision, so a goal sometimes falls in the next cell.
    wanted = study.table("policies").query("model == 'rate' and policy == 'stairs-chase'").iloc[0]
    assert row["victims_mean"] == pytest.approx(wanted.victims_mean, rel=0.01)
    assert row["beyond_data"] == wanted.beyond_data


def test_a_robot_goes_to_its_point_on_either_floor(study):
    env = RobotsEnv(study, actions="points")
    observation, _ = env.reset(seed=1)
    starts = env.layout.split(observation)["point"].copy()
    assert starts[:, 2].tolist() == [0, 1]

    for _ in range(120):
        observation, *_ = env.step(starts[::-1])

    assert env.layout.split(observation)["point"].tolist() == starts[::-1].tolist()


def test_the_vector_environment_gives_what_single_ones_give(study):
    ours = RobotsVectorEnv(study, 3, actions="points")
    theirs = gymnasium.vector.SyncVectorEnv([lambda: RobotsEnv(study, actions="points")] * 3)
    ours.reset(seed=1)
    theirs.reset(seed=1)
    ours.action_space.seed(1)

    for _ in range(300):
        goals = ours.action_space.sample()
        for own, other in zip(ours.step(goals)[:4], theirs.step(goals)[:4], strict=True):
            np.testing.assert_array_equal(own, other)


def test_bad_points_and_models_without_points_are_refused(study):
    env = RobotsEnv(study, actions="points")
    env.reset(seed=1)

    for bad in ([1, 0], np.zeros((2, 2)), [[0, 0, 0], [np.nan, 0, 0]], "up", None):
        with pytest.raises(InputError, match="points"):
            env.step(bad)
    env.step([[-5, 1e30, 7], [0.5, 0.5, -1]])

    with pytest.raises(InputError, match="only the `rate` model"):
        RobotsEnv(study, actions="points", model="paper")
    with pytest.raises(InputError, match="only the `rate` model"):
        study.evaluate(lambda observations, masks: None, actions="points", model="paper")
    with pytest.raises(InputError, match="regions, points"):
        RobotsEnv(study, actions="point")


def test_a_chase_is_forecast_against_a_built_in_policy_and_served(working_copy):
    study = Study()
    chase = chase_for(study.layout(actions="points"), lead_s=0, heading_s=1)

    forecast = study.forecast("spring", chase, participants=20, actions="points", against="follow")

    assert forecast["against"]["policy"] == "follow"
    assert forecast["outcomes"][0]["difference"]["mean"] < 0

    robots = [{"position": [54, 45, height], "sees": False} for height in (4, 18)]
    frame = {"episode": 1, "time": 0, "position": [90, 45, 4], "robots": robots}
    code = "import vr_surrogate\nvr_surrogate.Study().serve(forecast='spring', trust=True, port=0)"
    with script(code) as server, socket.socket(type=socket.SOCK_DGRAM) as scene:
        port = int(server.stdout.readline().rsplit(":", 1)[1])
        scene.settimeout(TIMEOUT_S)
        scene.sendto(json.dumps(frame).encode(), ("127.0.0.1", port))
        orders = json.loads(scene.recv(4096))["robots"]

    assert [order["goal"][:2] for order in orders] == [[90, 45]] * 2
    assert [order["floor"] for order in orders] == [1, 1]
