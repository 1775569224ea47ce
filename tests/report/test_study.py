import base64
import errno
import hashlib
import html
import io
import json
import os
import re
import shlex
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import geoextremes as gx
from geoextremes.cli import main
from geoextremes.report import _study

ODD_IDS = ["=1+1", "<b>", "$x$", "</script>"]

# Chooses the first period, then points at a station and at the middle of the map.
USER = """<script>onload = () => {
document.querySelector("input[name=period]").click();
const picture = document.querySelector("#canvas img:not([hidden])"), seen = [];
const box = picture.getBoundingClientRect();
for (const [x, y] of [[stations.x[1], stations.y[1]], [0.45, 0.5]]) {
  const where = { clientX: box.left + x * box.width, clientY: box.top + y * box.height };
  picture.dispatchEvent(new PointerEvent("pointermove", { ...where, bubbles: true }));
  const row = [...document.querySelector("tr.current").cells].map((cell) => cell.textContent);
  seen.push([byId("place").textContent, byId("position").textContent, picture.alt, ...row]);
}
document.body.innerHTML = "<pre id=seen></pre>";
byId("seen").textContent = JSON.stringify(seen);
}</script>"""


def report(*arguments):
    return CliRunner().invoke(main, ["report", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    stations = gx.simulate.network(n_stations=8, years=12).stations
    gx.write(stations.assign_coords(station=[*ODD_IDS, *"EFGH"]), folder / "rain.nc")
    done = report(folder / "rain.nc", "--resolution", 0.05, "--out", folder / "out")
    assert done.exit_code == 0, done.output
    return folder, (folder / "out/index.html").read_text(encoding="utf-8")


def test_the_page_is_whole_offline_and_reproducible(study):
    folder, page = study
    assert page.count('<p class="finding">') == 5
    targets = re.findall(r'(?:src|href)="([^"]*)"', page)
    files = [target for target in targets if not target.startswith(("data:", "#"))]
    assert len(files) > 20
    assert all((folder / "out" / name).is_file() for name in files)
    assert hashlib.sha256((folder / "rain.nc").read_bytes()).hexdigest() in page
    words = shlex.split(html.unescape(re.search('<pre id="command">(.*?)</pre>', page)[1]))
    settings = main.get_command(None, "report").make_context("report", words[2:]).params
    assert (settings["resolution"], settings["return_periods"]) == (0.05, (10, 50, 100))
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    assert page.count("</script>") == 2


def test_the_pointer_data_lie_on_the_drawn_stations(study):
    page = study[1]
    data = json.loads(re.search('id="map-data">(.*?)</script>', page)[1])
    encoded = re.search(r'id="canvas">\s*<img src="data:image/png;base64,([^"]*)', page)[1]
    picture = plt.imread(io.BytesIO(base64.b64decode(encoded)))
    x, y = (np.frombuffer(base64.b64decode(data["stations"][axis]), "<f4")[:8] for axis in "xy")
    dots = picture[(y * picture.shape[0]).astype(int), (x * picture.shape[1]).astype(int), :3]
    assert dots.max() < 0.05


def test_pointing_at_the_map_in_a_browser(study, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None and os.environ.get("CI") != "true":
        pytest.skip("Chromium is not installed")
    folder, page = study
    (tmp_path / "page.html").write_text(page.replace("</body>", f"{USER}</body>"), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1200,900 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={tmp_path}",
        (tmp_path / "page.html").as_uri(),
    ]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    station, cell = json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', dom)[1]))

    def numbers(texts):
        return [float(number) for number in re.findall(r"[\d.]+", " ".join(texts))]

    def expected(result):
        return [
            10,
            *(
                result[f"return_level{end}"].sel(return_period=10).item()
                for end in ("", "_lower", "_upper")
            ),
        ]

    grid = xr.load_dataset(folder / "out/return_levels.nc")
    lat, lon = numbers(cell[1:2])[:2]
    assert (station[0], cell[0], cell[2]) == ("<b>", "Grid cell", "Map of the 10-year return level")
    assert numbers(cell[3:]) == pytest.approx(
        expected(grid.sel(lon=lon, lat=lat, method="nearest")), abs=0.51
    )
    stations = gx.read_stations(folder / "rain.nc")
    at_stations = gx.return_levels(
        stations, model=gx.model_from_json(grid.attrs["model"]), confidence=0.9
    )
    assert numbers(station[3:]) == pytest.approx(expected(at_stations.sel(station="<b>")), abs=0.51)


def test_sections_that_the_data_cannot_support_say_why(tmp_path):
    stations = gx.simulate.network(n_stations=1, years=10).stations
    gx.write(stations.drop_vars(["lon", "lat"]), tmp_path / "rain.nc")
    done = report(tmp_path / "rain.nc", "--out", tmp_path)
    page = html.unescape((tmp_path / "index.html").read_text(encoding="utf-8"))
    assert done.exit_code == 0
    assert "Not computed. No position (lon, lat) for station 'SIM001'" in page
    assert "The station holds" in page
    assert "fault in geoextremes" not in page


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_interrupted_report_leaves_the_earlier_one(study, tmp_path, monkeypatch, stop):
    def interrupted(*_, **__):
        raise stop

    monkeypatch.setattr(_study, "map_section", interrupted)
    for name in ("index.html", "check.csv"):
        (tmp_path / name).write_text("earlier")
    assert report(study[0] / "rain.nc", "--out", tmp_path).exit_code == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier", "earlier"]


def test_switzerland_has_every_section(shared, tmp_path):
    folder = shared / "data/switzerland"
    done = report(
        folder / "summer_maxima.csv",
        "--metadata",
        folder / "stations.csv",
        "--crs",
        "EPSG:21781",
        "--out",
        tmp_path,
    )
    assert done.exit_code == 0
    assert (tmp_path / "index.html").read_text(encoding="utf-8").count('<p class="finding">') == 5
