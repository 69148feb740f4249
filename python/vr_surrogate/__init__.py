"""A calibrated surrogate of a school-safety VR study, with environments for protective robots.

Importing this registers `vr_surrogate/Robots-v0` with Gymnasium. Only robots are ever agents: the
shooter model describes recorded role-play, takes no actions and is never optimised.
"""

import gymnasium

from . import _native
from ._policy import Policy
from .env import RobotsEnv
from .errors import InputError, PipelineError
from .layout import Layout
from .parallel import RobotsParallelEnv
from .study import Study
from .vector import RobotsVectorEnv

__all__ = [
    "InputError",
    "Layout",
    "PipelineError",
    "Policy",
    "RobotsEnv",
    "RobotsParallelEnv",
    "RobotsVectorEnv",
    "Study",
]

__version__ = _native.VERSION

gymnasium.register(
    "vr_surrogate/Robots-v0",
    entry_point="vr_surrogate:RobotsEnv",
    vector_entry_point="vr_surrogate:RobotsVectorEnv",
)
