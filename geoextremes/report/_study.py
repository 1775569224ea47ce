"""Run every analysis, and gather them on one page."""

import hashlib
import platform
import tempfile
import warnings
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from glob import glob
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from geoextremes._arguments import check_count, check_probability, check_return_periods
from geoextremes._errors import GeoextremesError, GeoextremesWarning, warn
from geoextremes._progress import progress
from geoextremes._version import __version__
from geoextremes.report._check import check_section
from geoextremes.report._clusters import clusters_section
from geoextremes.report._explorer import explorer
from geoextremes.report._map import MapSection, map_section
from geoextremes.report._pairs import pairs_section
from geoextremes.report._section import Section
from geoextremes.report._skill import skill_section
from geoextremes.stations._model import Stations, station_records

_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "numba")
_MOST_HASHED_BYTES = 2**31
_HALF_PAGE_PIXELS = 1500


@dataclass(frozen=True)
class _Chapter:
    key: str
    title: str
    section: Section | None
    failure: str
    warnings: list[str]

    @property
    def finding(self) -> str:
        return self.section.finding if self.section else f"Not computed. {self.failure}"


def write_study(
    stations: Stations,
    folder: Path,
    command: str,
    inputs: Sequence[str],
    *,
    return_periods: Sequence[float],
    confidence: float,
    decluster: str | None,
    seed: int,
    **map_options: Any,
) -> list[str]:
    """Write ``index.html`` and all results into ``folder``, and return the findings."""
    # A mistake in the call is not a limit of the data, so it stops everything.
    check_return_periods(return_periods)
    check_probability("confidence", confidence)
    check_count("seed", seed, minimum=0)
    sources = [_fingerprint(path) for pattern in inputs for path in _paths(pattern)]

    levels: dict[str, Any] = {"return_periods": return_periods, "seed": seed}
    analyses: dict[str, tuple[str, Callable[..., Section]]] = {
        "check": ("The records", check_section),
        "map": (
            "Return levels",
            partial(
                map_section, confidence=confidence, decluster=decluster, **levels, **map_options
            ),
        ),
        "skill": (
            "Skill where there is no gauge",
            partial(
                skill_section,
                use_altitude=map_options["elevation"] is not None,
                decluster=decluster,
            ),
        ),
        "pairs": (
            "How far extremes reach",
            partial(pairs_section, confidence=confidence, seed=seed),
        ),
        "clusters": ("Extremes at several stations together", partial(clusters_section, **levels)),
    }
    chapters = [
        _run(key, title, partial(analysis, stations), folder)
        for key, (title, analysis) in progress(analyses.items(), "Report")
    ]
    _write_page(folder, stations, chapters, command, sources)
    for warning in dict.fromkeys(text for chapter in chapters for text in chapter.warnings):
        warn(warning)
    return [f"{chapter.title}: {chapter.finding}" for chapter in chapters]


def _run(key: str, title: str, analysis: Callable[[Path], Section], folder: Path) -> _Chapter:
    """Run one analysis. If it fails, its files go and the others stand."""
    section, failure = None, ""
    with (
        tempfile.TemporaryDirectory(dir=folder) as own,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", GeoextremesWarning)
        try:
            section = analysis(Path(own))
        except OSError:  # such as a full disk, which would spoil every section
            raise
        except GeoextremesError as error:
            failure = str(error)
        except Exception as error:
            failure = f"This is a fault in geoextremes; please report it: {error!r}"
        else:
            for path in Path(own).iterdir():
                path.rename(folder / path.name)
    said = [str(one.message) for one in caught if issubclass(one.category, GeoextremesWarning)]
    return _Chapter(key, title, section, failure, list(dict.fromkeys(said)))


def _write_page(
    folder: Path,
    stations: Stations,
    chapters: list[_Chapter],
    command: str,
    sources: list[dict[str, str]],
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("geoextremes.report", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = lambda name: b64encode((folder / name).read_bytes()).decode()
    environment.filters["cell"] = _cell
    environment.tests["wide"] = lambda name: _png_width(folder / name) > _HALF_PAGE_PIXELS
    records = station_records(stations, need_positions=False)
    mapped = next((c.section for c in chapters if isinstance(c.section, MapSection)), None)
    page = environment.get_template("index.html").render(
        variable=str(records.name or "values").replace("_", " "),
        n_stations=records.sizes["station"],
        years=records["time"].dt.year.values[[0, -1]],
        chapters=chapters,
        explorer=mapped and explorer(mapped.on_grid, mapped.at_stations),
        model=mapped and mapped.on_grid.attrs["model"],
        command=command,
        sources=sources,
        version=__version__,
        libraries={"Python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        date=f"{datetime.now(UTC):%Y-%m-%d}",
    )
    (folder / "index.html").write_text(page, encoding="utf-8")


def _png_width(path: Path) -> int:
    return int.from_bytes(path.read_bytes()[16:20])


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "–" if np.isnan(value) else f"{value:g}"
    return str(value)


def _paths(pattern: str) -> list[Path]:
    path = Path(pattern).expanduser()
    found = [path] if path.exists() else sorted(map(Path, glob(str(path), recursive=True)))  # noqa: PTH207
    if not found:
        raise GeoextremesError(f"There is no file {pattern}. Check the path.")
    return found


def _fingerprint(path: Path) -> dict[str, str]:
    """The size and hash of a file, or of a folder's files in the order of their names."""
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    size = sum(file.stat().st_size for file in files)
    digest = hashlib.sha256()
    for file in files if size <= _MOST_HASHED_BYTES else ():
        with file.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    sha256 = digest.hexdigest() if size <= _MOST_HASHED_BYTES else "too large to hash"
    return {"path": str(path), "bytes": f"{size:,}", "sha256": sha256}
