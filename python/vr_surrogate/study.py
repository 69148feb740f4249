"""A study: its stages, its tables, and policies on it."""

from __future__ import annotations

import ipaddress
import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _native
from ._child import in_child
from ._freeze import freeze, thaw
from ._policy import Decide, Listening, Named, Policy, Written
from ._source import PathLike, Source, absolute, calibrated, opened, overrides
from .errors import InputError
from .layout import Layout

if TYPE_CHECKING:
    import pandas
    import polars

Model = Literal["rate", "paper"]
Mobility = Literal["multi", "single"]
Stage = Literal["ingest", "regionize", "calibrate", "simulate", "validate", "policy", "learn", "report"]


def _announce(address: str) -> None:
    print("listening on", address, flush=True)


class Study:
    """A settings file, with what the command's flags would add. `settings` has the dotted keys of `--set`.

    Every call reads the files as they are then. Those that need the calibration first run what is stale of it.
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
        data_root, out_folder = (None if path is None else absolute(path) for path in (data, out))
        self._source = Source(absolute(config), overrides(settings or {}), data_root, out_folder, quiet, threads)
        # Bad settings should fail here, and not at the first use.
        _native.out_folder(self._source)

    def __repr__(self) -> str:
        return f"Study({str(self._source.config)!r})"

    @property
    def out(self) -> Path:
        """The derived folder."""
        return _native.out_folder(self._source)

    def run(
        self, *, until: Stage | None = None, skip: Iterable[Stage] = (), force: bool = False, dry_run: bool = False
    ) -> list[dict[str, Any]]:
        """As `pipeline run`. Returns the stages' entries in `run.json`."""
        skipped = [skip] if isinstance(skip, str) else list(skip)
        return list(json.loads(in_child(_native.run, self._source, until, skipped, force, dry_run)))

    def run_stage(self, stage: Stage, *, force: bool = False) -> list[dict[str, Any]]:
        """As `pipeline STAGE`: one stage, after those that it cannot do without."""
        return list(json.loads(in_child(_native.run_stage, self._source, stage, force)))

    def tables(self) -> list[str]:
        """The names of the tables in the derived folder."""
        return sorted(path.stem for path in self.out.glob("*.parquet"))

    @overload
    def table(self, name: str, library: Literal["pandas"] = "pandas") -> pandas.DataFrame: ...
    @overload
    def table(self, name: str, library: Literal["polars"]) -> polars.DataFrame: ...
    def table(self, name: str, library: str = "pandas") -> pandas.DataFrame | polars.DataFrame:
        """A table as it is in the derived folder."""
        # Given a path, either library would take brackets or `key=value` in it for a pattern.
        with _native.table_path(self.out, name).open("rb") as file:
            if library == "pandas":
                import pandas

                return pandas.read_parquet(file)
            if library == "polars":
                import polars

                # Before 1.43 its own reader refuses the sort order that the footers declare for floats.
                return polars.read_parquet(file, use_pyarrow=True)
        raise InputError(f"library `{library}`: is not one of pandas, polars")

    def layout(self, *, mobility: Mobility = "multi", clock: bool = False) -> Layout:
        """That of the observations of an environment with these options."""
        return Layout(*opened(self._source).layout(mobility, clock))

    def evaluate(
        self, policy: Policy, *, model: Model = "rate", mobility: Mobility = "multi", clock: bool = False
    ) -> dict[str, Any]:
        """The row that the policy would have in `policies`. No environment ever plays one of those episodes."""
        written = self._written(policy, mobility, clock)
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
    ) -> dict[str, Any]:
        """As `pipeline forecast`, for a Python policy or one of the `policies` table. Returns the forecast's JSON."""
        arms = participants, participants if controls is None else controls
        if min(arms) < 0:
            raise InputError(f"forecast `{name}`: an arm cannot have {min(arms)} participants")
        chosen = self._chosen(policy, mobility, clock)
        if isinstance(chosen, Written):
            frozen = freeze(chosen.decide.policy, chosen.decide.layout, chosen.study, chosen.mobility, clock)
            # The forecast is of the very copy that will be served.
            chosen = chosen._replace(decide=thaw(frozen, name), frozen=frozen)
        path = _native.forecast(self._source, chosen, name, *arms)
        if isinstance(chosen, Written):
            _warn_of_masked_choices(chosen.decide)
        return dict(json.loads(path.read_bytes()))

    def serve(
        self,
        policy: Policy | str | None = None,
        *,
        forecast: str | None = None,
        trust: bool = False,
        mobility: Mobility | None = None,
        clock: bool = False,
        host: str = "127.0.0.1",
        port: int = 7420,
        record: PathLike | None = None,
        ready: Callable[[str], object] = _announce,
    ) -> None:
        """As `pipeline serve`, until Ctrl-C or an exception in the policy. `ready` is told the address.

        It is for VR experiments only, and not for real robots or real emergencies. A forecast of a Python policy
        holds code, which is run only with `trust`.
        """
        try:
            ipaddress.ip_address(host)
        except ValueError:
            raise InputError(f"host `{host}`: is no IP address, such as 127.0.0.1") from None
        if not 0 <= port < 2**16:
            raise InputError(f"port {port}: is not from 0 to 65535")
        listening = Listening(host, port, None if record is None else absolute(record), ready)
        if policy is not None and forecast is None:
            _native.serve(self._source, self._chosen(policy, mobility, clock), listening)
        elif forecast is not None and policy is None and mobility is None and not clock:
            frozen = _native.frozen_policy(self._source, forecast)
            if frozen is not None and not trust:
                cause = "its policy is Python code; pass `trust=True` if you would run a script from its author"
                raise InputError(f"forecast `{forecast}`: {cause}")
            _native.serve_forecast(
                self._source, forecast, None if frozen is None else thaw(frozen, forecast), listening
            )
        else:
            raise InputError("serve takes either a policy, or a forecast, which has its own `mobility` and `clock`")

    def _chosen(self, policy: Policy | str, mobility: Mobility | None, clock: bool) -> Written | Named:
        if isinstance(policy, str):
            calibrated(self._source)
            return Named(policy, mobility)
        return self._written(policy, mobility or "multi", clock)

    def _written(self, policy: Policy, mobility: Mobility, clock: bool) -> Written:
        if not callable(policy):
            raise InputError(f"policy {policy!r}: is not callable; the built-in ones are in the `policies` table")
        study, name = opened(self._source), getattr(policy, "__name__", type(policy).__name__)
        return Written(study, name, mobility, clock, Decide(policy, Layout(*study.layout(mobility, clock))), b"")


def _warn_of_masked_choices(decide: Decide) -> None:
    if decide.masked_choices:
        counts = f"{decide.masked_choices} of its {decide.choices} choices"
        warnings.warn(f"the policy took a masked action in {counts}; each was a stay", stacklevel=3)
