"""A study: running its stages, reading its tables, and trying policies on it."""

from __future__ import annotations

import ipaddress
import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _native
from ._child import call_in_child
from ._freeze import freeze, thaw
from ._policy import CheckedPolicy, Listening, Named, Policy, Written
from ._portable import TiedToAStudy
from ._source import PathLike, Source, absolute, as_overrides, ensure_calibrated, open_calibrated
from .errors import InputError
from .layout import Layout

if TYPE_CHECKING:
    import pandas
    import polars

Model = Literal["rate", "paper"]
Mobility = Literal["multi", "single"]
Actions = Literal["regions", "points"]
Stage = Literal[
    "ingest",
    "regionize",
    "calibrate",
    "simulate",
    "validate",
    "policy",
    "learn",
    "report",
]


def _announce(address: str) -> None:
    print("listening on", address, flush=True)


class Study(TiedToAStudy):
    """A settings file, with what the `pipeline` command's flags would add to it.

    Every call reads the files as they are then. A call that needs the calibration first runs what
    is stale of it.

    Args:
        config: The settings file.
        data: The root of the inputs, in place of the one in the settings.
        out: The derived folder, in place of the one in the settings.
        settings: Values that override the file's, by their dotted keys, as with `--set`.
        threads: How many threads to use. The default is one for each core.
        quiet: Whether to keep progress and warnings off stderr.
    """

    def __init__(
        self,
        config: PathLike = "pipeline.yaml",
        *,
        data: PathLike | None = None,
        out: PathLike | None = None,
        settings: Mapping[str, object] | None = None,
        threads: int | None = None,
        quiet: bool = False,
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")

        self._source = Source(
            config=absolute(config),
            overrides=as_overrides(settings or {}),
            data=None if data is None else absolute(data),
            out=None if out is None else absolute(out),
            quiet=quiet,
            threads=threads,
        )

        # This reads the settings, so that bad ones fail here and not at their first use.
        _native.out_folder(self._source)

    def __repr__(self) -> str:
        return f"Study({str(self._source.config)!r})"

    @property
    def out(self) -> Path:
        """The derived folder."""
        return _native.out_folder(self._source)

    def run(
        self,
        *,
        until: Stage | None = None,
        skip: Iterable[Stage] = (),
        force: bool = False,
        dry_run: bool = False,
    ) -> list[dict[str, Any]]:
        """Brings the stages up to date, as `pipeline run` does.

        Returns the stages' entries in `run.json`.
        """
        # A single name is iterable too, but by its letters.
        skipped = [skip] if isinstance(skip, str) else list(skip)

        reports = call_in_child(_native.run, self._source, until, skipped, force, dry_run)
        return list(json.loads(reports))

    def run_stage(self, stage: Stage, *, force: bool = False) -> list[dict[str, Any]]:
        """Brings one stage up to date, after those that it needs, as `pipeline STAGE` does.

        Returns the stages' entries in `run.json`.
        """
        reports = call_in_child(_native.run_stage, self._source, stage, force)
        return list(json.loads(reports))

    def tables(self) -> list[str]:
        """The names of the tables in the derived folder."""
        return sorted(path.stem for path in self.out.glob("*.parquet"))

    @overload
    def table(self, name: str, library: Literal["pandas"] = "pandas") -> pandas.DataFrame: ...
    @overload
    def table(self, name: str, library: Literal["polars"]) -> polars.DataFrame: ...
    def table(self, name: str, library: str = "pandas") -> pandas.DataFrame | polars.DataFrame:
        """Reads a table as it is in the derived folder, into a data frame of either library."""
        path = _native.table_path(self.out, name)

        # Given a path, either library would take brackets or `key=value` in it for a pattern.
        with path.open("rb") as file:
            if library == "pandas":
                import pandas

                return pandas.read_parquet(file)

            if library == "polars":
                import polars

                # Before 1.43 its own reader refuses the sort order that the footers declare for
                # floats.
                return polars.read_parquet(file, use_pyarrow=True)

        raise InputError(f"library `{library}`: is not one of pandas, polars")

    def layout(
        self,
        *,
        mobility: Mobility = "multi",
        clock: bool = False,
        actions: Actions = "regions",
    ) -> Layout:
        """The layout of the observations in an environment with these options."""
        study = open_calibrated(self._source)
        return Layout(*study.layout(mobility, clock, actions))

    def evaluate(
        self,
        policy: Policy,
        *,
        model: Model = "rate",
        mobility: Mobility = "multi",
        clock: bool = False,
        actions: Actions = "regions",
    ) -> dict[str, Any]:
        """Returns the row that a policy would have in the table `policies`.

        It is evaluated on that table's episodes, which no environment ever plays.
        """
        written = self._wrap_python_policy(policy, mobility, clock, actions)
        row = _native.evaluate(self._source, written, model)

        _warn_of_masked_choices(written.decide)
        return row

    def forecast(
        self,
        name: str,
        policy: Policy | str,
        *,
        participants: int,
        controls: int | None = None,
        mobility: Mobility | None = None,
        clock: bool = False,
        actions: Actions = "regions",
        against: str = "none",
        against_mobility: Mobility | None = None,
    ) -> dict[str, Any]:
        """Freezes a forecast for a planned cohort, as `pipeline forecast` does. Returns its JSON.

        `policy` is a Python policy, or the name of one in the table `policies`. By default there
        are as many `controls` as `participants`. They meet the policy of that table which is named
        by `against`.
        """
        if controls is None:
            controls = participants
        smaller_arm = min(participants, controls)
        if smaller_arm < 0:
            raise InputError(f"forecast `{name}`: an arm cannot have {smaller_arm} participants")
        if not isinstance(against, str):
            raise InputError(f"against {against!r}: is not the name of a built-in policy")

        wrapped = self._wrap_policy(policy, mobility, clock, actions)
        if isinstance(wrapped, Written):
            wrapped = _frozen_copy(wrapped, name)

        control_arm = Named(against, against_mobility)
        path = _native.forecast(self._source, wrapped, control_arm, name, participants, controls)

        if isinstance(wrapped, Written):
            _warn_of_masked_choices(wrapped.decide)
        return dict(json.loads(path.read_bytes()))

    def serve(
        self,
        policy: Policy | str | None = None,
        *,
        forecast: str | None = None,
        trust: bool = False,
        mobility: Mobility | None = None,
        clock: bool = False,
        actions: Actions = "regions",
        host: str = "127.0.0.1",
        port: int = 7420,
        record: PathLike | None = None,
        ready: Callable[[str], object] = _announce,
    ) -> None:
        """Drives the robots of a VR scene by a policy or a forecast, as `pipeline serve` does.

        It runs until Ctrl-C, or an exception in the policy. `ready` is called with the address
        once the server listens. With a `forecast`, `policy` may name the policy of one of its arms.

        It is for VR experiments only, and not for real robots or real emergencies. A forecast of a
        Python policy holds code, which is run only with `trust`.
        """
        _check_address(host, port)
        record_path = None if record is None else absolute(record)
        listening = Listening(host, port, record_path, ready)

        has_options = mobility is not None or clock or actions != "regions"
        if policy is not None and forecast is None:
            wrapped = self._wrap_policy(policy, mobility, clock, actions)
            _native.serve(self._source, wrapped, listening)
        elif forecast is not None and isinstance(policy, str | None) and not has_options:
            revived = self._revive_policy(forecast, policy, trust=trust)
            _native.serve_forecast(self._source, forecast, policy, revived, listening)
        else:
            choice = "either a policy, or a forecast, which has its own `mobility` and `clock`"
            raise InputError(f"serve takes {choice}")

    def _wrap_policy(
        self,
        policy: Policy | str,
        mobility: Mobility | None,
        clock: bool,
        actions: Actions,
    ) -> Written | Named:
        """Puts a Python policy, or the name of a built-in one, in the form that Rust takes."""
        if isinstance(policy, str):
            ensure_calibrated(self._source)
            return Named(policy, mobility)

        return self._wrap_python_policy(policy, mobility or "multi", clock, actions)

    def _wrap_python_policy(self, policy: Policy, mobility: Mobility, clock: bool, actions: Actions) -> Written:
        """Puts a Python policy in the form that Rust takes."""
        if not callable(policy):
            cause = "is not callable; the built-in ones are in the `policies` table"
            raise InputError(f"policy {policy!r}: {cause}")

        study = open_calibrated(self._source)
        name = getattr(policy, "__name__", type(policy).__name__)
        checked = CheckedPolicy(policy, Layout(*study.layout(mobility, clock, actions)))
        return Written(study, name, mobility, clock, actions, checked, frozen=b"")

    def _revive_policy(self, forecast: str, arm: str | None, *, trust: bool) -> CheckedPolicy | None:
        """The Python policy that a forecast holds. `None` if its policy is a built-in one."""
        frozen = _native.frozen_policy(self._source, forecast, arm)
        if frozen is None:
            return None

        if not trust:
            raise InputError(
                f"forecast `{forecast}`: its policy is Python code; "
                "pass `trust=True` if you would run a script from its author"
            )
        return thaw(frozen, forecast)


def _frozen_copy(written: Written, forecast: str) -> Written:
    """Freezes a policy and thaws it again, so that a forecast is of the copy that is served."""
    frozen = freeze(written)
    return written._replace(decide=thaw(frozen, forecast), frozen=frozen)


def _check_address(host: str, port: int) -> None:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        raise InputError(f"host `{host}`: is no IP address, such as 127.0.0.1") from None

    if not 0 <= port < 2**16:
        raise InputError(f"port {port}: is not from 0 to 65535")


def _warn_of_masked_choices(policy: CheckedPolicy) -> None:
    """Warns if a policy took masked actions. The warning points at the caller of `Study`."""
    if policy.masked_choices:
        counts = f"{policy.masked_choices} of its {policy.choices} choices"
        message = f"the policy took a masked action in {counts}; each was a stay"
        warnings.warn(message, stacklevel=3)
