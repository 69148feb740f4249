"""A Python policy as bytes, for a forecast.

A pickle holds the code that it imports only by name. So the policy's answers to some observations are kept with it,
and one that no longer gives them is refused.
"""

import dataclasses
import pickle
import sys
import sysconfig
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from . import _native
from ._policy import Decide, Policy
from .errors import InputError
from .layout import Layout

_EPISODES = 16
_PROBES = 16
_STEPS_BETWEEN_PROBES = 5


def freeze(policy: Policy, layout: Layout, study: _native.OpenStudy, mobility: str, clock: bool) -> bytes:
    try:
        code = _with_own_module(policy)
    except Exception as error:
        raise InputError(f"the policy cannot be kept in a forecast, since it cannot be pickled: {error}") from error
    # Only built-in types, which every later Python reads.
    kept: dict[str, Any] = {
        "python": sys.version_info[:2],
        "code": code,
        "layout": dataclasses.asdict(layout),
        "observations": _probes(Decide(pickle.loads(code), layout), study, mobility, clock),
    }
    kept["answers"] = _answers(kept)
    if _answers(kept) != kept["answers"]:
        raise InputError("the policy cannot be kept in a forecast, since two copies of it answer differently")
    return pickle.dumps(kept, protocol=4)


def thaw(frozen: bytes, forecast: str) -> Decide:
    """This runs whatever code the bytes hold."""
    kept = pickle.loads(frozen)
    if kept["python"] != sys.version_info[:2]:
        raise InputError("forecast `{}`: its policy needs Python {}.{}".format(forecast, *kept["python"]))
    if _answers(kept) != kept["answers"]:
        cause = "no longer answers as it did; code or files that it depends on have changed"
        raise InputError(f"forecast `{forecast}`: its policy {cause}")
    return _revived(kept)


def _with_own_module(policy: Policy) -> bytes:
    """The policy's own module is kept whole, unless it is an installed one."""
    module = sys.modules.get(getattr(policy, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or sys.prefix)
    is_installed = file.is_relative_to(sysconfig.get_path("stdlib")) or "site-packages" in file.parts
    if module is None or is_installed or module.__name__ in cloudpickle.cloudpickle.list_registry_pickle_by_value():
        return bytes(cloudpickle.dumps(policy))
    cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(policy))
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _probes(decide: Decide, study: _native.OpenStudy, mobility: str, clock: bool) -> bytes:
    """Observations that the policy itself leads to."""
    rules: _native.Rules = {"model": "rate", "mobility": mobility, "step": "choice", "refits": False, "clock": clock}
    batch = _native.Batch(study, _EPISODES, rules)
    batch.seed(range(_EPISODES))
    met = [batch.reset(np.ones(_EPISODES, np.bool_))["observations"]]
    for _ in range(_PROBES * _STEPS_BETWEEN_PROBES - 1):
        met.append(batch.step(decide(met[-1].copy()))["observations"])
    return np.concatenate(met[::_STEPS_BETWEEN_PROBES]).astype("<f4").tobytes()


def _revived(kept: dict[str, Any]) -> Decide:
    return Decide(pickle.loads(kept["code"]), Layout(**kept["layout"]))


def _answers(kept: dict[str, Any]) -> object:
    return _revived(kept)(np.frombuffer(kept["observations"], "<f4").astype(np.float32)).tolist()
