"""Every group of the shared testbench: signals from a transmitter that we did not write, and real recordings."""

import os
import subprocess
import sys

import pytest

from tests.support import shared


@pytest.mark.parametrize("group", ["core", "air", "inputs", "rough", "policy", "live", "narrow", "weak"])
def test_group(group, tmp_path):
    environment = {
        **os.environ,
        "SDR_PWS": f'"{sys.executable}" -m sdr_pws',
        "PYTHONDONTWRITEBYTECODE": "1",
        "XDG_DATA_HOME": str(tmp_path),  # where `listen` keeps its history
    }
    command = [sys.executable, shared("testbench/check.py"), group]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert " passed, 0 failed" in result.stdout
