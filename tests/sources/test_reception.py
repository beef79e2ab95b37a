"""A warning from each driver's real library to the user, with no --device."""

import numpy as np
import pytest

from sdr_pws.simulate import sample_blocks
from tests.command_line import json_lines, run
from tests.live.radio import WARNING, cell, scene


@pytest.mark.parametrize(("driver", "sample_format"), [("player", "ci16"), ("dongle", "cu8")])
def test_the_only_radio_receives_a_warning(request, driver, sample_format):
    controls = request.getfixturevalue(driver)
    blocks = sample_blocks(scene(cell(warnings=[WARNING]), duration_s=0.8, sample_format=sample_format))
    np.concatenate([block.samples for block in blocks]).tofile(controls.folder / "samples")
    done = run("listen", "--freq", "739M", "--rate", "2.4M", "--duration", 1.5, "--no-store", "--json")
    assert done.returncode == 0, done.stderr
    assert [event["text"] for event in json_lines(done.stdout) if event["event"] == "warning"] == [WARNING.text]
