"""What the numbers of an observation mean, and which shape actions must have."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Observations = NDArray[np.float32]
Masks = NDArray[np.bool_]
# A row for each episode, with each robot's action or each robot's point.
Answers = NDArray[np.float32]

# A point is its x, its y and its floor.
POINT_WIDTH = 3


@dataclass(frozen=True)
class Layout:
    """The order of the numbers in an observation: each robot's parts, and then the shared ones.

    Attributes:
        robots: The number of robots.
        actions: The number of actions of each robot, masked ones included. It is 0 for points.
        robot_parts: The name of each part that every robot has, and how many numbers it holds.
        shared_parts: The same for the parts that come only once.
    """

    robots: int
    actions: int
    robot_parts: list[tuple[str, int]]
    shared_parts: list[tuple[str, int]]

    @property
    def aims_at_points(self) -> bool:
        """Whether a robot is given a point to go to, and not one of several actions."""
        return self.actions == 0

    @cached_property
    def robot_width(self) -> int:
        """How many numbers belong to one robot."""
        return sum(width for _, width in self.robot_parts)

    @cached_property
    def width(self) -> int:
        """How many numbers an observation has."""
        shared_width = sum(width for _, width in self.shared_parts)
        return self.robots * self.robot_width + shared_width

    def split(self, observations: Observations) -> dict[str, Observations]:
        """Splits one observation, or many, into views of the parts by their names.

        A robot's part has the shape `(..., robots, count)`, and a shared one `(..., count)`.
        """
        by_robot = self._by_robot(observations)
        shared = observations[..., self.robots * self.robot_width :]

        return _named_views(by_robot, self.robot_parts) | _named_views(shared, self.shared_parts)

    def masks(self, observations: Observations) -> Masks:
        """Which actions are allowed, as sb3-contrib reads them: `(..., robots * actions)`."""
        # The mask is each robot's first part.
        allowed = self._by_robot(observations)[..., : self.actions] > 0

        batch_shape = observations.shape[:-1]
        return allowed.reshape((*batch_shape, self.robots * self.actions))

    def _by_robot(self, observations: Observations) -> Observations:
        """The robots' numbers, in the shape `(..., robots, robot_width)`."""
        found_width = observations.shape[-1]
        if found_width != self.width:
            raise InputError(
                f"an observation has {found_width} numbers, not {self.width}; "
                "is the layout for another `mobility`, `actions` or `clock`?"
            )

        batch_shape = observations.shape[:-1]
        robot_numbers = observations[..., : self.robots * self.robot_width]
        return robot_numbers.reshape((*batch_shape, self.robots, self.robot_width))


def _named_views(numbers: Observations, parts: list[tuple[str, int]]) -> dict[str, Observations]:
    """Cuts the last axis of `numbers` into consecutive parts."""
    views = {}
    start = 0
    for name, width in parts:
        views[name] = numbers[..., start : start + width]
        start += width
    return views


def checked_actions(layout: Layout, actions: ArrayLike, episodes: int | None) -> Answers:
    """Checks the shape, type and range of actions, and returns them with a row for each episode.

    `episodes=None` means a single episode, whose actions are given without that axis.
    """
    given = np.asarray(actions)
    shape = (layout.robots,) if episodes is None else (episodes, layout.robots)
    if layout.aims_at_points:
        return _checked_points(given, (*shape, POINT_WIDTH))

    are_integers = given.dtype.kind in "iu"
    if given.shape != shape or not are_integers:
        found = f"{given.dtype} of shape {given.shape}"
        raise InputError(f"actions must be integers of shape {shape}, not {found}")

    # A negative action becomes very large here, so one comparison checks both ends of the range.
    unsigned = given.astype(np.uintp, order="C")
    if unsigned.max() >= layout.actions:
        first_invalid = given[unsigned >= layout.actions][0]
        raise InputError(f"actions must be from 0 to {layout.actions - 1}, not {first_invalid}")

    return unsigned.astype(np.float32).reshape(-1, layout.robots)


def _checked_points(given: NDArray[Any], shape: tuple[int, ...]) -> Answers:
    """Checks the shape and type of points. One that is off the plan is allowed."""
    if given.shape != shape or given.dtype.kind not in "fiu":
        found = f"{given.dtype} of shape {given.shape}"
        raise InputError(f"actions must be points of shape {shape}, not {found}")

    points = given.astype(np.float32, order="C")
    if not np.isfinite(points).all():
        raise InputError(f"points must be finite, not {points[~np.isfinite(points)][0]}")

    robots = shape[-2]
    return points.reshape(-1, robots * POINT_WIDTH)
