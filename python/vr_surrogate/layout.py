"""What the numbers of an observation mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Observations = NDArray[np.float32]
Masks = NDArray[np.bool_]


@dataclass(frozen=True)
class Layout:
    """An observation is each robot's parts, and then the shared ones. A part is a name and a count of numbers."""

    robots: int
    actions: int
    robot_parts: list[tuple[str, int]]
    shared_parts: list[tuple[str, int]]

    @cached_property
    def robot_width(self) -> int:
        return sum(width for _, width in self.robot_parts)

    @cached_property
    def width(self) -> int:
        return self.robots * self.robot_width + sum(width for _, width in self.shared_parts)

    def split(self, observations: Observations) -> dict[str, Observations]:
        """Views of one observation or many, by name: `(..., robots, count)`, or `(..., count)` for a shared part."""
        by_robot, shared = self._by_robot(observations), observations[..., self.robots * self.robot_width :]
        views = {}
        for parts, numbers in [(self.robot_parts, by_robot), (self.shared_parts, shared)]:
            start = 0
            for name, width in parts:
                views[name] = numbers[..., start : start + width]
                start += width
        return views

    def masks(self, observations: Observations) -> Masks:
        """Which actions are allowed, as sb3-contrib reads them: `(..., robots * actions)`."""
        allowed = self._by_robot(observations)[..., : self.actions] > 0
        return allowed.reshape((*observations.shape[:-1], self.robots * self.actions))

    def _by_robot(self, observations: Observations) -> Observations:
        if observations.shape[-1] != self.width:
            cause = f"has {observations.shape[-1]} numbers, not {self.width}"
            raise InputError(f"an observation {cause}; is the layout for another `mobility` or `clock`?")
        own = observations[..., : self.robots * self.robot_width]
        return own.reshape((*observations.shape[:-1], self.robots, self.robot_width))


def checked_actions(layout: Layout, actions: ArrayLike, episodes: int | None) -> NDArray[np.uintp]:
    """A row for each episode. `None` is one episode, whose actions come without that axis."""
    given = np.asarray(actions)
    shape = (layout.robots,) if episodes is None else (episodes, layout.robots)
    if given.shape != shape or given.dtype.kind not in "iu":
        raise InputError(f"actions must be integers of shape {shape}, not {given.dtype} of shape {given.shape}")
    # A negative one becomes very large here.
    whole = given.astype(np.uintp, order="C")
    if whole.max() >= layout.actions:
        raise InputError(f"actions must be from 0 to {layout.actions - 1}, not {given[whole >= layout.actions][0]}")
    return whole.reshape(-1, layout.robots)
