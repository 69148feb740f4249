"""`Study` against the command line: the same tables and errors, and both stop on Ctrl-C."""

import json
import re
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TIMEOUT_S, all_stay, output_of, pipeline, pursuit_for, script, unix_only

from vr_surrogate import InputError, PipelineError, Study, __version__


def statuses(stages):
    """The status of each stage of a run, by its name."""
    return {stage["name"]: stage["status"] for stage in stages}


def test_python_and_the_command_share_the_derived_folder(working_copy):
    # Python finds what the command calibrated.
    calibration = statuses(Study().run(until="calibrate"))
    assert set(calibration.values()) == {"fresh", "skipped"}
    dry_run = statuses(Study().run(dry_run=True, skip=["learn"]))
    assert dry_run["simulate"] == "stale"

    # The command finds what Python simulated.
    study = Study(settings={"simulate.episodes": np.int64(7)})
    assert statuses(study.run_stage("simulate"))["simulate"] == "ran"
    assert "Nothing to do" in pipeline("simulate", "--set", "simulate.episodes=7").stdout
    assert len(Study().table("simulated_episodes")) == 7


def test_the_package_and_its_command_have_one_version():
    assert pipeline("--version").stdout.split() == ["pipeline", __version__]


def test_every_table_is_the_same_in_pandas_polars_and_the_command(study):
    assert {"events", "policies", "frames"} <= set(study.tables())

    for name in study.tables():
        in_pandas = study.table(name)
        in_polars = study.table(name, "polars")
        assert list(in_pandas.columns) == in_polars.columns
        assert len(in_pandas) == in_polars.height

    shown = pipeline("show", "policies", "--format", "json", "--out", study.out).stdout
    assert study.table("policies", "polars").to_dicts() == json.loads(shown)


@pytest.mark.parametrize("name", ["2025.10", "no", "null", "a: b", "é 😀", 'say "x" #1', "007"])
def test_text_in_settings_stays_text(folder, name):
    study = Study(folder / "pipeline.yaml", settings={"out": name})

    assert study.out == folder / name


def test_errors_have_the_commands_messages(working_copy):
    def assert_same_refusal(call, command):
        with pytest.raises(InputError) as raised:
            call()

        config = working_copy / "pipeline.yaml"
        refusal = pipeline(*command.split(), "-q", "-c", config, check=False)
        assert refusal.returncode == 2
        assert refusal.stderr == f"error: {raised.value}\n"

    # Misspelt names.
    assert_same_refusal(lambda: Study(settings={"rate.resample": 3}), "run --set rate.resample=3")
    assert_same_refusal(lambda: Study().table("polices"), "show polices")
    assert_same_refusal(
        lambda: Study().forecast("a", "rac", participants=9),
        "forecast a --policy=rac --participants=9",
    )

    # A broken log.
    (working_copy / "data/raw/logs/control-a/P99.csv").write_text("t,self_pos\n0,here\n")
    assert_same_refusal(Study().run, "run")
    assert_same_refusal(Study().layout, "run")

    with pytest.raises(InputError, match="stage `calibration`: is not one of ingest"):
        Study().run(until="calibration")


def test_a_failure_that_is_not_the_inputs_is_no_input_error(working_copy):
    # A file stands where the derived folder should be made.
    Path("blocked").write_text("")

    with pytest.raises(PipelineError, match="blocked") as raised:
        Study(out="blocked").run()

    assert not isinstance(raised.value, InputError)


def test_other_threads_run_during_a_long_call(study):
    """Only the other thread can end the call, by a signal once the policy has been asked."""
    long_study = Study(study._source.config, settings={"policy.episodes": 20_000}, quiet=True)
    asked = threading.Event()

    def stay(observations, masks):
        asked.set()
        return all_stay(len(observations))

    def interrupt():
        asked.wait(TIMEOUT_S)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        long_study.evaluate(stay)

    # The interruption does not reach the next call.
    assert study.evaluate(pursuit_for(study.layout()))["change_pct"] < 0


@unix_only
@pytest.mark.parametrize(
    "call",
    [
        "Study(settings={'learn.episodes': 10**7}).run_stage('learn')",
        "Study(settings={'policy.refits': 10**4}).evaluate(print)",
        "Study(settings={'forecast.refits': 10**4}).forecast('a', 'race', participants=9)",
        "Study().serve('race', port=0, ready=len)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_not_end_and_leaves_nothing_running(working_copy, call):
    code = f"""
        import os, time
        from vr_surrogate import Study

        def count_threads():
            return len(os.listdir("/proc/self/task"))

        threads_before = count_threads()
        try:
            print("calling", flush=True)
            {call}
        except KeyboardInterrupt:
            while count_threads() > threads_before:
                time.sleep(0.05)
            print("stopped", Study().run(until="ingest")[0]["status"])
    """

    with script(code) as process:
        process.stdout.readline()
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=TIMEOUT_S)

    assert output == "stopped fresh\n", errors


@unix_only
def test_ctrl_c_stops_the_installed_command(working_copy):
    code = """
        import os, sys
        os.execv(sys.prefix + "/bin/pipeline", "pipeline serve --policy race --port 0".split())
    """

    with script(code) as process:
        assert "listening" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(TIMEOUT_S) == -signal.SIGINT


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_docs_python_runs(working_copy, page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    # Serving never returns.
    code = "\n".join(block for block in blocks if ".serve(" not in block)

    assert "pursue" in output_of(code)
