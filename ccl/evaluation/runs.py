"""Write the weather of every scenario and realisation, and measure what each one got."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.errors import silenced, warn
from .._support.jobs import run_jobs
from .._support.threads import split_stream, thread_count
from ..files.export.codes import station_codes
from ..files.export.weather import write_into
from ..generators.scenarios.calibration import Calibration
from ..generators.scenarios.climate import CHANGES, Climate, is_shift
from ..generators.scenarios.scenario import Scenario
from ..generators.source import Change, Period, WeatherSource
from ..generators.weather import WeatherGenerator, source_of
from ..models.base import set_known

BASELINE = "baseline"


@dataclass(frozen=True)
class Runs:
    """So many realisations of a period, in a format.

    A single one is `WeatherGenerator.simulate` with the seed, and several are its `realizations`.
    """

    period: Period
    count: int
    format: str
    seed: Any = None
    n_jobs: int | None = None
    verbose: bool = False

    def write(
        self, generator: WeatherGenerator, folder: Path, scenarios: Mapping[str, Scenario]
    ) -> pd.DataFrame | None:
        """Write into `folder`, or into SCENARIO/001 and on. Return the scenarios' summary."""
        calibration = Calibration(source := source_of(generator))
        asked = {name: calibration.asked(scenario) for name, scenario in scenarios.items()}
        changes = self._changes(source, asked) or {BASELINE: Change()}
        rng, width = np.random.default_rng(self.seed), max(len(str(self.count)), 3)
        streams = [rng] if self.count == 1 else split_stream(rng, self.count)
        codes = dict(zip(changes, station_codes(list(changes)), strict=True))
        is_single = len(changes) * self.count == 1
        jobs = [
            _Run(name, change, stream, "" if is_single else f"{codes[name]}/{k:0{width}}")
            for name, change in changes.items()
            for k, stream in enumerate(streams, 1)
        ]
        # The same years in the unchanged climate, to measure the scenarios against.
        jobs += [_Run(None, Change(), stream, None) for stream in streams if scenarios]
        shared = _Shared(self._sharing(source, len(jobs)), self, folder.absolute(), bool(scenarios))
        results: dict[int, _Done] = {}
        for number, done in self._run(_write, shared, jobs, "simulating"):
            for name, content in done.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
            results[number] = done._replace(files={})
        climates: dict[str | None, Climate] = {}
        notes: dict[str, Any] = {}
        for number, job in enumerate(jobs):  # in their own order, whichever ended first
            done, before = results[number], climates.get(job.scenario)
            climates[job.scenario] = before.join(done.climate) if before else done.climate
            notes |= {str(note): note for note in done.notes}
        for note in notes.values():
            warn(note)
        rows = {name: _summary(asked[name], climates[name], climates[None]) for name in asked}
        if not rows:
            return None
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("scenario")
        return table if is_single else table.assign(folder=list(codes.values()))

    def _changes(self, source: WeatherSource, asked: Mapping[str, Any]) -> dict[str, Change]:
        """Meet or refuse every scenario, before any is written."""
        groups: dict[bytes, dict[str, Any]] = {}
        for name, own in asked.items():
            groups.setdefault(np.array(own.get("wet_days_factor", 1)).tobytes(), {})[name] = own
        # Scenarios with the same wet days share work in one job, unless that would idle a core.
        size = max(-(-len(asked) // thread_count(self.n_jobs)), 1)
        jobs = [
            dict(list(group.items())[first : first + size])
            for group in groups.values()
            for first in range(0, len(group), size)
        ]
        found = self._run(_calibrate, self._sharing(source, len(jobs)), jobs, "calibrating")
        changes = {name: change for _, done in found for name, change in done.items()}
        return {name: changes[name] for name in asked}

    def _sharing(self, source: WeatherSource, n_tasks: int) -> WeatherSource:
        """Return the source with its share of the threads."""
        own = source.changed(Change())
        set_known(own.rain, n_jobs=max(thread_count(self.n_jobs) // max(n_tasks, 1), 1))
        return own

    def _run(self, task: Any, shared: Any, jobs: list[Any], label: str) -> Any:
        progress = label if self.verbose and len(jobs) > 1 else None
        return run_jobs(task, shared, jobs, self.n_jobs, prefer="threads", progress=progress)


class _Shared(NamedTuple):
    source: WeatherSource
    runs: Runs
    root: Path
    measures: bool


class _Run(NamedTuple):
    scenario: str | None
    change: Change
    stream: np.random.Generator
    folder: str | None


class _Done(NamedTuple):
    climate: Climate
    notes: list[Any]
    files: dict[str, bytes]


def _calibrate(source: WeatherSource, asked: dict[str, Any]) -> dict[str, Change]:
    calibration, changes = Calibration(source), {}
    for name, own in asked.items():
        try:
            changes[name] = calibration.change(own)
        except ValueError as error:
            raise ValueError(f"scenario {name!r}: {error}") from None
    return changes


def _write(shared: _Shared, job: _Run) -> _Done:
    source, runs, root, measures = shared
    climate, files = Climate(source.rain.threshold_), {}
    with silenced() as notes, TemporaryDirectory() as own:
        blocks = source.changed(job.change).blocks(runs.period, deepcopy(job.stream))
        if job.folder is None:
            return _Done(Climate(climate.threshold, blocks), [], {})
        # A worker of a cluster that does not see the folder sends its files back.
        place = (root if root.is_dir() else Path(own)) / job.folder
        place.mkdir(parents=True, exist_ok=True)
        blocks = climate.watching(blocks) if measures else blocks
        write_into(place, blocks, runs.format, n_jobs=source.rain.n_jobs)
        for file in filter(Path.is_file, Path(own).rglob("*")):
            files[file.relative_to(own).as_posix()] = file.read_bytes()
    return _Done(climate, notes, files)


def _summary(asked: dict[str, Any], climate: Climate, base: Climate) -> dict[str, float]:
    """Return each change over the year, at the median station."""
    row = {}
    for name in (name for name in CHANGES if name in base.sums or name == "extreme_factor"):
        unchanged = np.nan if name == "extreme_factor" else float(not is_shift(name))
        own = pd.Series(base.over_the_year(name, asked[name]) if name in asked else unchanged)
        row[f"{name}_asked"] = own.dropna().median()
        row[f"{name}_got"] = pd.Series(climate.change_from(base, name)).median()
    return {key: round(value, 3) + 0 for key, value in row.items()}
