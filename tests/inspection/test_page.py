"""The page and the picture, and the command that writes them."""

import base64
import io
import re
import subprocess
import sys
from html import unescape

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import sdr_pws
from sdr_pws.inspection import plot, write_page
from sdr_pws.inspection.plots.style import RED
from sdr_pws.simulate import SimulatedCell, compose_warnings
from tests.command_line import run
from tests.inspection.scenes import inspected
from tests.support import CAPTURES

CAPTURE = CAPTURES / "wpas-1m4.sigmf-meta"
HOSTILE = "TEST <script>alert(1)</script> $\\frac{$ \x1b[2J\u202e 地震"


def sections(page):
    return re.findall('<section id="(.*?)"', page)


def test_the_page_has_every_stage(tmp_path):
    result = run("inspect", CAPTURE, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "Wrote wpas-1m4.html.\n")
    assert "FAILED" not in result.stdout and result.stdout.endswith("1 warning in 0.50 s of signal.\n")
    page = (tmp_path / "wpas-1m4.html").read_text(encoding="utf-8")
    assert sections(page) == ["spectrum", "sync", "grid", "channel", "constellations", "timeline", "warning"]
    assert "Aucune manœuvre requise.</blockquote>" in page and "<code>00 54 00 45 00 53 00 54" in page
    sources = re.findall(' (?:src|href)="(.*?)"', page)
    pictures = [imread(io.BytesIO(base64.b64decode(src.removeprefix("data:image/png;base64,")))) for src in sources]
    assert len(pictures) == 6
    assert np.mean(np.abs(pictures[2][..., :3] - to_rgb(RED)).max(axis=-1) < 0.01) > 0.01


def test_a_pipe_of_noise_gives_a_picture_of_how_far_it_got(tmp_path):
    (tmp_path / "noise").write_bytes(np.random.default_rng(0).normal(0, 20, 800_000).astype(np.int8).tobytes())
    with (tmp_path / "noise").open("rb") as noise:
        result = run("inspect", "-", "--rate", "2M", "--format", "ci8", "--out", "a.PNG", cwd=tmp_path, stdin=noise)
    assert result.returncode == 0 and "FAILED PSS, SSS" in result.stdout
    assert imread(tmp_path / "a.PNG", format="png").std() > 0.1


@pytest.mark.filterwarnings("error")
def test_text_from_the_air_stays_text(tmp_path):
    stages = inspected([SimulatedCell(prb=15, warnings=compose_warnings(HOSTILE))])
    page = write_page(stages, tmp_path / "a.html").read_text(encoding="utf-8")
    assert not re.search("<script|\x1b|\u202e", page) and "<script>alert(1)</script> $\\frac{$" in unescape(page)
    assert write_page(stages, tmp_path / "a.png").stat().st_size > 100_000
    written = " ".join(text.get_text() for text in plot(stages, "warning").axes[0].texts)
    assert "$\\frac{$" in written and "This font lacks" in written and "\x1b" not in written


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("count", "gain"), [(1, 1), (100, 1), (5000, 1), (15_000, 1), (40_000, 1), (100_000, 0)])
def test_too_little_signal_still_gives_a_page(count, gain, tmp_path):
    samples = np.fromfile(CAPTURE.with_suffix(".sigmf-data"), np.int8, 2 * count, offset=24_000)
    (gain * samples).tofile(tmp_path / "a.ci8")
    stages = sdr_pws.inspect(tmp_path / "a.ci8", rate_hz=1.92e6)
    page = write_page(stages, tmp_path / "a.html").read_text(encoding="utf-8")
    assert sections(page)[0] == "spectrum" and "warning" not in sections(page) and "No warnings" not in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.cu8", "does not exist"),
        ("a.ci8 --out a.pdf", ".html or .png"),
        ("a.ci8 --out nowhere/a.html", "folder"),
        ("a.ci8 --out old.html", "--force"),
        ("iq.png --format ci8 --out iq.png --force", "the recording itself"),
        ("a.ci8 --pci 504", "504"),
        ("a.ci8 --at -1", "no samples at -1 s"),
        ("a.ci8 --duration 0", "duration"),
    ],
)
def test_a_wrong_call_is_one_line_and_loses_nothing(arguments, cause, tmp_path):
    content = CAPTURE.with_suffix(".sigmf-data").read_bytes()[:100_000]
    for name in ("a.ci8", "iq.png", "old.html"):
        (tmp_path / name).write_bytes(content)
    result = run("inspect", *arguments.split(), "--rate", "1.92M", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr and result.stderr.count("\n") == 1
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content] * 3


def test_only_plots_need_matplotlib(tmp_path):
    script = (
        "import sys; sys.modules['matplotlib'] = None; import sdr_pws, sdr_pws.cli;"
        "print(sdr_pws.inspect(sys.argv[2]).cell.pci); sdr_pws.cli.main()"
    )
    command = [sys.executable, "-c", script, "inspect", CAPTURE]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "17\n") and "pip install matplotlib" in result.stderr
