"""Policies written in Python: evaluating them, freezing them in a forecast, and serving them."""

import json
import os
import pickle
import shutil
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import (
    ROOT,
    SHARED,
    TIMEOUT_S,
    all_stay,
    needs_shared,
    output_of,
    pipeline,
    pursuit_for,
    script,
)

from vr_surrogate import InputError, RobotsVectorEnv, Study, _portable

# A built-in policy is watched less often, so these shares of time differ a little.
SHARES_OF_TIME = {"uncovered_influence_share", "uncovered_region_share"}

# Nothing can say in words what a function does.
DESCRIPTIONS = {"detail", "behaviour"}


def built_in_row(study, policy, model, mobility):
    """The row of a built-in policy in the table `policies`."""
    rows = study.table("policies", "polars").filter(model=model, mobility=mobility, policy=policy)
    (row,) = rows.to_dicts()
    return row


def assert_pursuit_is_the_built_in_one(study, model, mobility):
    pursue = pursuit_for(study.layout(mobility=mobility))
    row = study.evaluate(pursue, model=model, mobility=mobility)
    wanted = built_in_row(study, "pursue", model, mobility)

    assert list(row) == list(wanted)
    for column in row:
        if column in SHARES_OF_TIME:
            assert row[column] == pytest.approx(wanted[column], abs=0.03), column
        elif column not in DESCRIPTIONS:
            assert row[column] == wanted[column], column


@pytest.mark.parametrize("model", ["rate", "paper"])
@pytest.mark.parametrize("mobility", ["multi", "single"])
def test_pursuit_in_python_has_the_built_in_ones_row(study, model, mobility):
    assert_pursuit_is_the_built_in_one(study, model, mobility)


def test_so_it_has_with_late_news_three_robots_and_given_paths(working_copy):
    two_paths = "100 103 100 103 106\n200 203 206 209\n"
    Path("data/raw/paths.csv").write_text("regions\n" + two_paths * 10)
    robots = {"starts": [100, 200, 109], "delay_s": 4}
    study = Study(settings={"robots": robots, "policy.paths": "paths.csv"})

    # The demo's posts and patrols need an entry for the third robot.
    config = Path("pipeline.yaml")
    with_third_post = config.read_text().replace("205]", "205, 105]")
    config.write_text(with_third_post.replace("209]]", "209], [109]]"))

    study.run_stage("policy")

    assert_pursuit_is_the_built_in_one(study, "rate", "multi")
    assert_pursuit_is_the_built_in_one(study, "paper", "multi")


@needs_shared("vr-study")
def test_so_it_has_on_the_public_study(tmp_path):
    quick_settings = {
        "policy.episodes": 1500,
        "policy.refits": 3,
        "policy.search_episodes": 20,
        "policy.foresight_episodes": 0,
        "rate.resamples": 20,
    }
    study = Study(
        ROOT / "studies/annsim26.yaml",
        data=SHARED / "vr-study/data",
        out=tmp_path,
        settings=quick_settings,
        quiet=True,
    )

    study.run_stage("policy")

    assert_pursuit_is_the_built_in_one(study, "rate", "multi")
    assert_pursuit_is_the_built_in_one(study, "paper", "multi")


def fingerprints(layout, observations_by_step):
    """Tells episodes apart by how long the shooter had stayed, at each tick of the first minute.

    With robots that stay, a step is a tick of half a second.
    """
    by_episode = np.stack(observations_by_step[:120], axis=1)
    stays = layout.split(by_episode)["shooter_stay"][..., 0]
    return {tuple(episode) for episode in stays}


def test_no_training_episode_is_one_of_the_evaluations(folder):
    settings = {"policy.episodes": 50, "policy.refit_everything": True}
    study = Study(folder / "pipeline.yaml", settings=settings)
    layout = study.layout()
    seen_in_evaluation = []

    def watch_and_stay(observations, masks):
        seen_in_evaluation.append(observations.copy())
        return all_stay(len(observations))

    study.evaluate(watch_and_stay)
    evaluated = fingerprints(layout, seen_in_evaluation)
    assert len(evaluated) == 50

    for refits in (False, True):
        envs = RobotsVectorEnv(study, 500, refits=refits)
        observations, _ = envs.reset(seed=0)
        seen_in_training = [observations]
        for _ in range(120):
            observations, *_ = envs.step(all_stay(500))
            seen_in_training.append(observations)

        assert evaluated.isdisjoint(fingerprints(layout, seen_in_training))


def random_policy(seed):
    """The policy in which each robot takes any of its allowed actions with equal chance."""
    generator = np.random.default_rng(seed)

    def wander(observations, masks):
        scores = generator.random(masks.shape) * masks
        return scores.reshape(len(masks), 2, -1).argmax(axis=-1)

    return wander


def test_a_random_policy_gives_the_same_row_at_any_thread_count(folder):
    on_one = Study(folder / "pipeline.yaml", threads=1).evaluate(random_policy(seed=1))
    on_four = Study(folder / "pipeline.yaml", threads=4).evaluate(random_policy(seed=1))

    assert on_one == on_four


def test_masked_actions_are_stays_with_a_warning(study):
    last_action = study.layout().actions - 1

    def last_action_if_masked(observations, masks):
        # The first robot's masks are followed by the second's.
        is_allowed = masks[:, [last_action, -1]]
        return np.where(is_allowed, 0, last_action)

    with pytest.warns(UserWarning, match="masked action"):
        row = study.evaluate(last_action_if_masked)

    assert row["victims_mean"] == built_in_row(study, "stay", "rate", "multi")["victims_mean"]


def test_a_policys_own_exception_and_a_bad_answer_reach_the_caller(study):
    with pytest.raises(ZeroDivisionError):
        study.evaluate(lambda observations, masks: 1 / 0)

    wrong_shape = r"integers of shape \(400, 2\), not int64 of shape \(400,\)"
    with pytest.raises(InputError, match=wrong_shape):
        study.evaluate(lambda observations, masks: masks.argmax(axis=1))

    with pytest.raises(InputError, match="another `mobility`, `actions` or `clock`"):
        study.evaluate(pursuit_for(study.layout()), clock=True)


# A user's pursuit, which depends on globals of its own module and on a second module.
POLICY_MODULE = """
import helper, vr_surrogate

LAYOUT = vr_surrogate.Study().layout()
CHOOSE = "argmin"

def pursue(observations, masks):
    return getattr(helper.hops(LAYOUT, observations), CHOOSE)(axis=-1)
"""
HELPER_MODULE = "def hops(layout, observations): return layout.split(observations)['hops']"


def serve_script(arguments):
    """Calls `Study.serve` with this text as its arguments, in another process, on a free port."""
    return script(f"import vr_surrogate\nvr_surrogate.Study().serve({arguments}, port=0)")


@contextmanager
def serving(arguments):
    """Like `serve_script`, but waits until the server listens, and gives its port too."""
    with serve_script(arguments) as server:
        greeting = server.stdout.readline()
        assert "listening on 127.0.0.1:" in greeting, server.stderr.read()

        _, _, port = greeting.rpartition(":")
        yield server, int(port)


def rehearse(name, serve_arguments):
    """Plays three participants against a server, and gives the log of the last one."""
    logs = Path(f"data/raw/logs/{name}/trial")
    with serving(f"{serve_arguments}, record='{name}.jsonl'") as (server, port):
        pipeline("rehearse", logs, "--participants=3", f"--port={port}")
        server.terminate()
        server.wait(TIMEOUT_S)

    return (logs / "P02.csv").read_text()


def test_a_python_policy_is_forecast_served_and_scored_as_the_built_in_one(working_copy):
    Path("mine.py").write_text(POLICY_MODULE)
    Path("helper.py").write_text(HELPER_MODULE)

    # Forecast.
    output_of("""
        import mine, vr_surrogate
        vr_surrogate.Study().forecast("spring", mine.pursue, participants=6)
    """)
    forecast = json.loads(Path("forecasts/spring.json").read_text())
    built_in_forecast = Study().forecast("b", "pursue", participants=6)
    for key in ("outcomes", "robots", "chance_of_success"):
        assert forecast[key] == built_in_forecast[key]

    # Serve. The forecast holds the policy's own module, so its file may go.
    Path("mine.py").unlink()
    log = rehearse("python", "forecast='spring', trust=True")
    built_in_log = rehearse("built-in", "'pursue'")
    assert log == built_in_log
    assert len(Path("python.jsonl").read_text().splitlines()) == 1 + 3 * 240

    # Score.
    trial = {
        "path": "logs/python/trial",
        "condition": "smoke",
        "batch": "second",
        "forecast": "spring",
    }
    quick_settings = {"validate.placebo_splits": 0, "validate.backtest_refits": 2}
    study = Study(settings={"cohorts.trial": trial, **quick_settings})
    study.run(skip=["policy", "learn"])
    assert "did what the policy says" not in (study.out / "report/index.html").read_text()
    assert "progress" not in study.table("forecast_checks").measure.tolist()
    scores = study.table("forecast_scores").query("outcome == 'victims'")
    assert scores.policy.tolist() == ["pursue"]

    # The forecast's code runs only in Python, and only if it is trusted.
    with pytest.raises(InputError, match="trust=True"):
        study.serve(forecast="spring")
    assert "Study.serve" in pipeline("serve", "--forecast=spring", check=False).stderr

    # A change in the second module, which the forecast does not hold, is noticed.
    Path("helper.py").write_text(HELPER_MODULE + " * 0")
    with serve_script("forecast='spring', trust=True") as server:
        _, errors = server.communicate(timeout=TIMEOUT_S)
    assert "no longer answers as it did" in errors


def test_a_policy_that_cannot_be_kept_gives_no_forecast(working_copy):
    lock = threading.Lock()

    def holds_a_lock(observations, masks):
        return lock

    def has_no_seed(observations, masks):
        return np.random.default_rng().integers(2, size=(len(masks), 2))

    with pytest.raises(InputError, match="cannot be pickled"):
        Study().forecast("a", holds_a_lock, participants=9)
    with pytest.raises(InputError, match="two copies of it answer differently"):
        Study().forecast("a", has_no_seed, participants=9)

    assert not Path("forecasts").exists()


@pytest.mark.parametrize(
    ("environment", "layout"),
    [
        ("gymnasium.make_vec(ID, 2)", "env.layout"),
        ("gymnasium.make(ID, config=vr_surrogate.Study())", "env.unwrapped.layout"),
        ("vr_surrogate.RobotsParallelEnv()", "env.layout"),
    ],
)
def test_a_policy_that_reads_its_environment_is_served_without_the_logs(
    working_copy,
    environment,
    layout,
):
    output_of(f"""
        import gymnasium, vr_surrogate

        ID = "vr_surrogate/Robots-v0"
        env = {environment}

        def pursue(observations, masks):
            return {layout}.split(observations)["hops"].argmin(axis=-1)

        vr_surrogate.Study().forecast("spring", pursue, participants=6)
    """)
    shutil.rmtree(Study().out)
    shutil.rmtree("data/raw/logs")

    assert rehearse("python", "forecast='spring', trust=True")


def test_a_policy_that_needs_its_study_gives_no_forecast(working_copy):
    study = Study()

    def asks_every_time(observations, masks):
        return pursuit_for(study.layout())(observations, masks)

    with pytest.raises(InputError, match="uses `layout` of a study"):
        study.forecast("a", asks_every_time, participants=9)


def test_a_path_of_the_other_system_is_loaded_as_one_of_this_system():
    foreign = "PosixPath" if os.name == "nt" else "WindowsPath"
    code = f"cpathlib\n{foreign}\n(Vmodels\nVweights.npy\ntR.".encode()

    with pytest.raises(NotImplementedError):
        pickle.loads(code)
    assert _portable.loads(code) == Path("models/weights.npy")


def test_an_exception_in_a_served_policy_stops_the_server(working_copy):
    robots = [{"position": [54, 45, height], "sees": False} for height in (4, 18)]
    frame = {"episode": "a", "time": 0, "position": [90, 45, 4], "robots": robots}

    with (
        serving("lambda *_: 1 / 0") as (server, port),
        socket.socket(type=socket.SOCK_DGRAM) as scene,
    ):
        scene.sendto(json.dumps(frame).encode(), ("127.0.0.1", port))
        _, errors = server.communicate(timeout=TIMEOUT_S)

    assert "ZeroDivisionError" in errors


@pytest.mark.parametrize(
    ("flags", "cause"),
    [({"host": "here"}, "no IP address"), ({"port": -1}, "0 to 65535")],
)
def test_an_address_that_is_none_is_refused(study, flags, cause):
    with pytest.raises(InputError, match=cause):
        study.serve("race", **flags)
