"""A Python policy as the library asks it."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from .layout import Layout, Masks, Observations, checked_actions

Policy = Callable[[Observations, Masks], ArrayLike]
"""From observations `(n, width)` and their masks `(n, robots * actions)` to actions `(n, robots)`.

The rows are of different episodes and change from call to call, so a policy can remember nothing.
"""


class Decide:
    """Calls a policy and checks its answer."""

    def __init__(self, policy: Policy, layout: Layout) -> None:
        self.policy, self.layout = policy, layout
        self.choices = self.masked_choices = 0

    def __call__(self, numbers: Observations) -> NDArray[np.uintp]:
        observations = numbers.reshape(-1, self.layout.width)
        masks = self.layout.masks(observations)
        # A robot's allowed actions are its first few.
        allowed = masks.reshape(-1, self.layout.robots, self.layout.actions).sum(axis=-1, dtype=np.uintp)
        actions = checked_actions(self.layout, self.policy(observations, masks), len(observations))
        is_choice = allowed > 1
        self.choices += int(np.count_nonzero(is_choice))
        self.masked_choices += int(np.count_nonzero(is_choice & (actions >= allowed)))
        return actions


class Written(NamedTuple):
    study: _native.OpenStudy
    name: str
    mobility: str
    clock: bool
    decide: Decide
    frozen: bytes


class Named(NamedTuple):
    table_name: str
    mobility: str | None


class Listening(NamedTuple):
    host: str
    port: int
    record: Path | None
    ready: Callable[[str], object]
