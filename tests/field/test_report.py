"""The `coverage` command's files, the page in Chromium among them."""

import csv
import html
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import shapely
from playwright.sync_api import sync_playwright

from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.field import read_coverage, write_report
from sdr_pws.safetext import printable
from tests.command_line import run
from tests.field.drives import ALERT, CENTRE, cell, latitude_at, past_a_silent_cell, stored
from tests.sample_events import HOSTILE
from tests.support import tool

TEXT = '=1+1 </blockquote><script>document.title = "run"</script><b>é</b> ]]> &amp; \uffff\n@SUM(1);-2 ' + HOSTILE
SENSOR = "=<i>van</i>"
KML = "{http://www.opengis.net/kml/2.2}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    past_a_silent_cell(folder / "drive.db", replace(ALERT, text=TEXT, off_schedule=True), sensor=SENSOR)
    result = run("coverage", "drive.db", *(f"--out=r.{end}" for end in ("html", "geojson", "kml", "csv")), cwd=folder)
    assert result.returncode == 0, result.stderr
    (folder / "printed").write_text(result.stdout)
    return folder


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=tool("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


def opened(browser, path, width=1100):
    page, requests = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert requests == [path.as_uri()]
    return page


def test_the_terminal_names_the_hole(folder):
    printed = (folder / "printed").read_text()
    assert "Received from 2 of 3 cells, with 1 hole." in printed
    assert "Absent for 10 s and 556 m of track inside the area, on PCI 2 " in printed
    assert "Heard up to 611 m outside its area." in printed
    assert "none is proof of forgery" in printed


def test_the_page_stands_alone_and_keeps_text_as_text(folder, browser):
    page = opened(browser, folder / "r.html")
    assert page.locator("blockquote").text_content() == printable(TEXT).replace("\uffff", "\ufffd")
    assert (page.title(), page.locator("script, b, i").count()) == ("Public warning coverage", 0)
    assert page.get_by_role("cell", name=SENSOR).count() == 1
    assert page.pdf().startswith(b"%PDF")
    narrow = opened(browser, folder / "r.html", width=360)
    assert narrow.evaluate("document.documentElement.scrollWidth") == 360


def test_the_map_is_to_scale(folder, browser):
    drawing = opened(browser, folder / "r.html").get_by_role("img", name="Where it was received")
    area, margin, hole, scale = (
        drawing.locator(f"path.{name}").evaluate("path => { const { x, y, width, height } = path.getBBox();"
                                                 "return { x, y, width, height } }")
        for name in ("area", "margin", "absent", "scale")
    )  # fmt: skip
    metres = 2000 / area["width"]
    assert [box["height"] * metres for box in (area, margin, hole)] == pytest.approx([2000, 2322, 556], rel=0.005)
    assert (hole["x"], hole["y"] + hole["height"] / 2) == pytest.approx((260, area["y"] + area["height"] / 2), abs=0.3)
    assert scale["width"] * metres == pytest.approx(1000, rel=0.005)
    assert {"1 km", "Hole 1"} <= set(drawing.locator("text").all_text_contents())


def features(folder):
    return json.loads((folder / "r.geojson").read_text(), parse_constant=pytest.fail)["features"]


def test_geojson_is_exact(folder):
    warning, *rest = features(folder)
    assert warning["properties"]["text"] == TEXT
    assert shapely.geometry.shape(warning["geometry"]).contains(shapely.Point(CENTRE[::-1]))
    absent = [f for f in rest if (f["properties"]["kind"], f["properties"].get("state")) == ("point", "absent")]
    assert [f["geometry"]["coordinates"] for f in absent] == [[-75, round(latitude_at(t), 7)] for t in range(26, 36)]
    kinds = {"finding", "delivery", "hole", "point", "cell", "measurement"}
    assert {feature["properties"]["kind"] for feature in rest} == kinds


def test_csv_has_the_same_and_no_formula(folder):
    with (folder / "r.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row, feature in zip(rows, features(folder), strict=True):
        values = {
            name: value for name, value in feature["properties"].items() if name not in ("text", "area", "sensor")
        }
        assert {name: row[name] for name in values} == {n: "" if v is None else str(v) for n, v in values.items()}
    assert rows[0]["text"].startswith("'=1+1") and "\n'@SUM(1);'-2" in rows[0]["text"]
    assert {row["sensor"] for row in rows} == {"", f"'{SENSOR}"}


def test_kml_has_the_same_and_no_markup(folder):
    marks = list(ElementTree.parse(folder / "r.kml").iter(f"{KML}Placemark"))
    for mark, feature in zip(marks, features(folder), strict=True):
        data = {item.get("name"): item.findtext(f"{KML}value") for item in mark.iter(f"{KML}Data")}
        assert [data.get(name) for name in ("kind", "state")] == [
            feature["properties"].get(n) for n in ("kind", "state")
        ]
        assert not any("<" in value for value in data.values())
        if spot := mark.findtext(f"{KML}Point/{KML}coordinates"):
            assert list(map(float, spot.split(","))) == feature["geometry"]["coordinates"]
    shown = re.fullmatch("<pre>([^<]*)</pre>", marks[0].findtext(f"{KML}description"))[1]
    assert html.unescape(shown) == printable(TEXT).replace("\uffff", "\ufffd")


def with_area(*shapes):
    return cell(1, range(3), replace(ALERT, area=shapes))


@pytest.mark.parametrize(
    ("events", "location", "words"),
    [
        (cell(1, range(3)), CENTRE, "read well for 3 s."),
        (cell(1, range(3), conclusive=False, sinr_db=float("nan")), CENTRE, "For 3 s warnings cannot be ruled out"),
        (cell(1, range(3), ALERT), None, "position was unknown wherever"),
        (cell(1, range(3), ALERT, whole=False), CENTRE, "Never received whole"),
        (with_area(), None, "There is no map"),
        ([ALERT], None, "Nothing was measured"),
        (with_area(Circle(center=(0, 0), radius_m=16e6)), CENTRE, "only inside its area"),
        (with_area(Circle(center=CENTRE, radius_m=0)), (90, 0), "5,017.02 km outside"),
        (with_area(Polygon(points=((-17, 179.9), (-17, -179.9), (-16, 180)))), (-16.9, -180), "only inside its area"),
    ],
)
def test_every_format_takes_thin_and_odd_evidence(tmp_path, events, location, words):
    coverage = read_coverage(stored(tmp_path / "a.db", events, location=location, start_s=None))
    page, geojson, kml, _ = (write_report(coverage, tmp_path / f"r.{end}") for end in ("html", "geojson", "kml", "csv"))
    assert words in page.read_text() and not re.search(r"\b(nan|inf)\b", page.read_text())
    assert len(features(geojson.parent)) == len(list(ElementTree.parse(kml).iter(f"{KML}Placemark")))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.db", "does not exist"),
        ("r.csv", "not an sdr-pws history"),
        ("drive.db --out r.html", "--force"),
        ("drive.db --out drive.db --force", "history itself"),
        ("drive.db --out new.html --out r.pdf", "names no format"),
        ("drive.db --out nowhere/r.html", "folder"),
        ("drive.db --since yesterday", "not a time"),
        ("drive.db --expect flood", "identifier"),
        ("drive.db --profile mars", "mars"),
    ],
)
def test_a_wrong_call_is_one_line_and_changes_nothing(folder, arguments, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run("coverage", *arguments.split(), cwd=folder)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
