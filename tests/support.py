"""What tests need from outside the repository. It is skipped for when missing, except in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CAPTURES = ROOT / "captures"
SHARED = ROOT.parent / "shared"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(name):
    """A file or folder of the shared material."""
    if not (SHARED / name).exists():
        missing(f"needs ../shared/{name}")
    return SHARED / name


def tool(name):
    """The path of a program."""
    return shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin") or missing(f"needs {name} installed")
