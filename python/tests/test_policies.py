import json
import signal
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SHARED, TIMEOUT_S, needs_shared, output_of, pipeline, pursuit_for, script

from vr_surrogate import InputError, RobotsVectorEnv, Study

PUBLIC_DATA = SHARED / "vr-study/data"
# These shares are of time, which a built-in policy is watched less often in.
WATCHED = {"uncovered_influence_share", "uncovered_region_share"}


def assert_pursuit_is_the_built_in_one(study, model, mobility):
    row = study.evaluate(pursuit_for(study.layout(mobility=mobility)), model=model, mobility=mobility)
    rows = study.table("policies", "polars").filter(model=model, mobility=mobility, policy="pursue")
    (wanted,) = rows.to_dicts()
    assert list(row) == list(wanted)
    for column in set(row) - {"detail"}:
        assert row[column] == (pytest.approx(wanted[column], abs=0.03) if column in WATCHED else wanted[column]), column


@pytest.mark.parametrize("model", ["rate", "paper"])
@pytest.mark.parametrize("mobility", ["multi", "single"])
def test_pursuit_in_python_has_the_built_in_ones_row(study, model, mobility):
    assert_pursuit_is_the_built_in_one(study, model, mobility)


def test_so_it_has_with_late_news_three_robots_and_given_paths(own_folder):
    Path("data/raw/paths.csv").write_text("regions\n" + "100 103 100 103 106\n200 203 206 209\n" * 10)
    study = Study(settings={"robots": {"starts": [100, 200, 109], "delay_s": 4}, "policy.paths": "paths.csv"})
    Path("pipeline.yaml").write_text(
        Path("pipeline.yaml").read_text().replace("205]", "205, 105]").replace("209]]", "209], [109]]")
    )
    study.run_stage("policy")
    assert_pursuit_is_the_built_in_one(study, "rate", "multi")
    assert_pursuit_is_the_built_in_one(study, "paper", "multi")


@needs_shared("vr-study")
def test_so_it_has_on_the_public_study(tmp_path):
    quick = {"episodes": 1500, "refits": 3, "search_episodes": 20, "foresight_episodes": 0}
    settings = {f"policy.{key}": value for key, value in quick.items()} | {"rate.resamples": 20}
    study = Study(ROOT / "studies/annsim26.yaml", data=PUBLIC_DATA, out=tmp_path, settings=settings, quiet=True)
    study.run_stage("policy")
    assert_pursuit_is_the_built_in_one(study, "rate", "multi")
    assert_pursuit_is_the_built_in_one(study, "paper", "multi")


def test_no_training_episode_is_one_of_the_evaluations(folder):
    study = Study(folder / "pipeline.yaml", settings={"policy.episodes": 50, "policy.refit_everything": True})
    layout, seen = study.layout(), []

    def watch(observations, masks):
        seen.append(observations.copy())
        return np.zeros((len(observations), 2), int)

    def courses(steps):
        """With robots that stay, a step is a tick. This is how long the shooter had stayed, for a minute."""
        return {tuple(course) for course in layout.split(np.stack(steps[:120], 1))["shooter_stay"][..., 0]}

    study.evaluate(watch)
    judged = courses(seen)
    for refits in (False, True):
        env = RobotsVectorEnv(study, 500, refits=refits)
        steps = [env.reset(seed=0)[0], *(env.step(np.zeros((500, 2), int))[0] for _ in range(120))]
        assert (len(judged), judged & courses(steps)) == (50, set())


def test_a_random_policy_gives_the_same_row_at_any_thread_count(folder):
    def row(threads):
        generator = np.random.default_rng(1)

        def wander(observations, masks):
            return (generator.random(masks.shape) * masks).reshape(len(masks), 2, -1).argmax(axis=-1)

        return Study(folder / "pipeline.yaml", threads=threads).evaluate(wander)

    assert row(1) == row(4)


def test_masked_actions_are_stays_with_a_warning(study):
    last = study.layout().actions - 1
    with pytest.warns(UserWarning, match="masked action"):
        row = study.evaluate(lambda observations, masks: np.where(masks[:, [last, -1]], 0, last))
    (wanted,) = study.table("policies", "polars").filter(model="rate", mobility="multi", policy="stay").to_dicts()
    assert row["victims_mean"] == wanted["victims_mean"]


def test_a_policys_own_exception_and_a_bad_answer_reach_the_caller(study):
    with pytest.raises(ZeroDivisionError):
        study.evaluate(lambda observations, masks: 1 / 0)
    with pytest.raises(InputError, match=r"integers of shape \(400, 2\), not int64 of shape \(400,\)"):
        study.evaluate(lambda observations, masks: masks.argmax(axis=1))
    with pytest.raises(InputError, match="another `mobility` or `clock`"):
        study.evaluate(pursuit_for(study.layout()), clock=True)


POLICY_MODULE = """
import helper, vr_surrogate
LAYOUT, CHOOSE = vr_surrogate.Study().layout(), "argmin"

def pursue(observations, masks):
    return getattr(helper.hops(LAYOUT, observations), CHOOSE)(axis=-1)
"""
HELPER_MODULE = "def hops(layout, observations): return layout.split(observations)['hops']"


@contextmanager
def serving(arguments):
    with script(f"import vr_surrogate\nvr_surrogate.Study().serve({arguments}, port=0)") as server:
        line = server.stdout.readline()
        assert "listening on 127.0.0.1:" in line, server.stderr.read()
        yield server, int(line.rpartition(":")[2])


def test_a_python_policy_is_forecast_served_and_scored_as_the_built_in_one(own_folder):
    Path("mine.py").write_text(POLICY_MODULE)
    Path("helper.py").write_text(HELPER_MODULE)
    output_of("import mine, vr_surrogate; vr_surrogate.Study().forecast('spring', mine.pursue, participants=6)")
    ours, built_in = (
        json.loads(Path("forecasts/spring.json").read_text()),
        Study().forecast("b", "pursue", participants=6),
    )
    assert [ours[key] == built_in[key] for key in ("outcomes", "robots", "chance_of_success")] == [True] * 3

    # The forecast holds the policy's own module.
    Path("mine.py").unlink()
    for name, arguments in [("python", "forecast='spring', trust=True"), ("built-in", "'pursue'")]:
        with serving(f"{arguments}, record='{name}.jsonl'") as (server, port):
            pipeline("rehearse", f"data/raw/logs/{name}/trial", "--participants=3", f"--port={port}")
            server.send_signal(signal.SIGINT)
            server.wait(TIMEOUT_S)
    logs = [Path(f"data/raw/logs/{name}/trial/P02.csv").read_text() for name in ("python", "built-in")]
    assert logs[0] == logs[1]
    assert len(Path("python.jsonl").read_text().splitlines()) == 1 + 3 * 240

    cohort = {"path": "logs/python/trial", "condition": "smoke", "batch": "second", "forecast": "spring"}
    study = Study(settings={"cohorts.trial": cohort, "validate.placebo_splits": 0, "validate.backtest_refits": 2})
    study.run(skip=["policy", "learn"])
    assert "did what the policy says" not in (study.out / "report/index.html").read_text()
    assert "progress" not in study.table("forecast_checks").measure.tolist()
    assert study.table("forecast_scores").query("outcome == 'victims'").policy.tolist() == ["pursue"]

    with pytest.raises(InputError, match="trust=True"):
        study.serve(forecast="spring")
    assert "Study.serve" in pipeline("serve", "--forecast=spring", check=False).stderr
    Path("helper.py").write_text(HELPER_MODULE + " * 0")
    with script("import vr_surrogate; vr_surrogate.Study().serve(forecast='spring', trust=True, port=0)") as server:
        assert "no longer answers as it did" in server.communicate(timeout=TIMEOUT_S)[1]


def test_a_policy_that_cannot_be_kept_gives_no_forecast(own_folder):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be pickled"):
        Study().forecast("a", lambda observations, masks: lock, participants=9)
    with pytest.raises(InputError, match="two copies of it answer differently"):
        Study().forecast(
            "a", lambda _, masks: np.random.default_rng().integers(2, size=(len(masks), 2)), participants=9
        )
    assert not Path("forecasts").exists()


def test_an_exception_in_a_served_policy_stops_the_server(own_folder):
    robots = [{"position": [54, 45, height], "sees": False} for height in (4, 18)]
    with serving("lambda *_: 1 / 0") as (server, port), socket.socket(type=socket.SOCK_DGRAM) as scene:
        frame = {"episode": "a", "time": 0, "position": [90, 45, 4], "robots": robots}
        scene.sendto(json.dumps(frame).encode(), ("127.0.0.1", port))
        assert "ZeroDivisionError" in server.communicate(timeout=TIMEOUT_S)[1]


@pytest.mark.parametrize(("flags", "cause"), [({"host": "here"}, "no IP address"), ({"port": -1}, "0 to 65535")])
def test_an_address_that_is_none_is_refused(study, flags, cause):
    with pytest.raises(InputError, match=cause):
        study.serve("race", **flags)
