"""Turns a Python policy into bytes that a forecast can keep, and back.

A pickle holds the code that it imports only by name, and that code may change. So the policy's
answers to some observations, the probes, are kept with it. A policy that no longer gives those
answers is refused.
"""

import dataclasses
import pickle
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from . import _native, _portable
from ._policy import CheckedPolicy, Policy, Written
from .errors import InputError
from .layout import Layout

_PROBE_EPISODES = 16
_PROBES_PER_EPISODE = 16
_STEPS_BETWEEN_PROBES = 5

# Another processor may round a point otherwise. This is a ten-thousandth of the plan's side.
_ANSWER_TOLERANCE = 1e-4

# Probes are stored as little-endian floats of 32 bits, whatever the machine.
_PROBE_DTYPE = "<f4"


def freeze(written: Written) -> bytes:
    """Pickles a policy, together with its probes and its answers to them."""
    policy = written.decide.policy
    layout = written.decide.layout
    refusal = "the policy cannot be kept in a forecast"
    try:
        code = _pickle_with_its_module(policy)
    except Exception as error:
        raise InputError(f"{refusal}, since it cannot be pickled: {error}") from error

    # A copy plays the probes' episodes, so that the caller's policy keeps its state.
    try:
        copy = CheckedPolicy(_portable.loads(code), layout)
        probes = _collect_probes(copy, written)
    except AttributeError as error:
        if not _portable.lacks_its_study(error):
            raise
        raise InputError(
            f"{refusal}, since it uses `{error.name}` of a study or an environment, which need "
            "the logs; take what it needs from them beforehand"
        ) from error

    # The record holds only built-in types, which every later Python reads.
    record: dict[str, Any] = {
        "python": sys.version_info[:2],
        "code": code,
        "layout": dataclasses.asdict(layout),
        "observations": probes,
    }
    record["answers"] = _answer_probes(record)

    if not _answers_as_before(record):
        raise InputError(f"{refusal}, since two copies of it answer differently")
    return pickle.dumps(record, protocol=4)


def thaw(frozen: bytes, forecast: str) -> CheckedPolicy:
    """Restores the policy of the named forecast. This runs whatever code the bytes hold."""
    record = pickle.loads(frozen)

    if record["python"] != sys.version_info[:2]:
        major, minor = record["python"]
        raise InputError(f"forecast `{forecast}`: its policy needs Python {major}.{minor}")
    if not _answers_as_before(record):
        cause = "no longer answers as it did; code or files that it depends on have changed"
        raise InputError(f"forecast `{forecast}`: its policy {cause}")

    return _unpickle_policy(record)


def _pickle_with_its_module(policy: Policy) -> bytes:
    """Pickles a policy with the code of its own module, unless that is an installed one."""
    module = sys.modules.get(getattr(policy, "__module__", ""))
    if module is None or _is_installed(module) or _is_pickled_by_value(module):
        return _portable.dumps(policy)

    cloudpickle.register_pickle_by_value(module)
    try:
        return _portable.dumps(policy)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _is_installed(module: ModuleType) -> bool:
    """Whether a module belongs to the standard library or to an installed package."""
    file = Path(getattr(module, "__file__", None) or sys.prefix)
    return file.is_relative_to(sysconfig.get_path("stdlib")) or "site-packages" in file.parts


def _is_pickled_by_value(module: ModuleType) -> bool:
    """Whether cloudpickle has already been told to keep this module's code."""
    return module.__name__ in cloudpickle.cloudpickle.list_registry_pickle_by_value()


def _collect_probes(policy: CheckedPolicy, written: Written) -> bytes:
    """Lets the policy play some episodes, and returns a sample of the observations it meets."""
    rules: _native.Rules = {
        "model": "rate",
        "mobility": written.mobility,
        "actions": written.actions,
        "step": "choice",
        "refits": False,
        "clock": written.clock,
    }
    batch = _native.Batch(written.study, _PROBE_EPISODES, rules)
    batch.seed(range(_PROBE_EPISODES))

    observations = batch.reset(np.ones(_PROBE_EPISODES, np.bool_))["observations"]
    history = [observations]
    while len(history) < _PROBES_PER_EPISODE * _STEPS_BETWEEN_PROBES:
        # The policy gets a copy, since it might write to it.
        actions = policy(observations.copy())
        observations = batch.step(actions)["observations"]
        history.append(observations)

    probes = np.concatenate(history[::_STEPS_BETWEEN_PROBES])
    return probes.astype(_PROBE_DTYPE).tobytes()


def _unpickle_policy(record: dict[str, Any]) -> CheckedPolicy:
    """A new copy of the policy, in the state in which it was frozen."""
    return CheckedPolicy(_portable.loads(record["code"]), Layout(**record["layout"]))


def _answers_as_before(record: dict[str, Any]) -> bool:
    """Whether a new copy of the policy gives the answers that were stored."""
    return np.allclose(_answer_probes(record), record["answers"], rtol=0, atol=_ANSWER_TOLERANCE)


def _answer_probes(record: dict[str, Any]) -> Any:
    """The actions that a new copy of the policy takes on the probes, as nested lists."""
    policy = _unpickle_policy(record)
    probes = np.frombuffer(record["observations"], _PROBE_DTYPE).astype(np.float32)
    return policy(probes).tolist()
