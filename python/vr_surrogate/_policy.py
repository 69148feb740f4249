"""Policies in the forms in which Rust takes them.

Rust reads the named tuples here by the names of their fields.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from .layout import Answers, Layout, Masks, Observations, checked_actions

Policy = Callable[[Observations, Masks], ArrayLike]
"""From observations `(n, width)` and their masks `(n, robots * actions)` to actions `(n, robots)`.

A policy that aims at points returns `(n, robots, 3)`, and its masks are empty.

The rows are of different episodes and change from call to call, so a policy can remember nothing.
"""


class CheckedPolicy:
    """Calls a user's policy, checks its answers, and counts how often it takes a masked action."""

    def __init__(self, policy: Policy, layout: Layout) -> None:
        self.policy = policy
        self.layout = layout

        # How often a robot had more than one allowed action, and how often it then took none.
        self.choices = 0
        self.masked_choices = 0

    def __call__(self, numbers: Observations) -> Answers:
        """Returns a row of actions for each observation. These may come as one flat array."""
        layout = self.layout
        observations = numbers.reshape(-1, layout.width)
        masks = layout.masks(observations)
        if layout.aims_at_points:
            return checked_actions(layout, self.policy(observations, masks), len(observations))

        # A robot's allowed actions are its first few, so their number says which they are.
        masks_by_robot = masks.reshape(-1, layout.robots, layout.actions)
        allowed_counts = masks_by_robot.sum(axis=-1, dtype=np.uintp)

        answer = self.policy(observations, masks)
        actions = checked_actions(layout, answer, len(observations))

        has_choice = allowed_counts > 1
        is_masked = actions >= allowed_counts
        self.choices += int(np.count_nonzero(has_choice))
        self.masked_choices += int(np.count_nonzero(has_choice & is_masked))
        return actions


class Written(NamedTuple):
    """A policy that is written in Python, with the study and the options that it is run under."""

    study: _native.OpenStudy
    name: str
    mobility: str
    clock: bool
    actions: str
    decide: CheckedPolicy
    frozen: bytes
    """The policy as a forecast keeps it. It is empty for any other use."""


class Named(NamedTuple):
    """A built-in policy, by its name in the `policies` table."""

    table_name: str
    mobility: str | None


class Listening(NamedTuple):
    """Where a server listens, and where it keeps the record of the trial."""

    host: str
    port: int
    record: Path | None
    ready: Callable[[str], object]
    """It is called with the address, once the server listens."""
