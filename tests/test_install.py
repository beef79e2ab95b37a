"""The wheel, installed outside the checkout. It borrows this environment's dependencies, so it needs no index."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.command_line import json_lines
from tests.support import CAPTURES, ROOT

pytestmark = pytest.mark.xdist_group("install")

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir", "--quiet"]
OFFLINE = ["--no-deps", "--no-index"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--no-build-isolation", "--wheel-dir", folder, ROOT], check=True)
    (path,) = folder.glob("*.whl")
    return path


class Install:
    """A new environment with the wheel in it, and a user who works in a folder that has only the capture."""

    def __init__(self, wheel, folder):
        self.prefix, self.work, self.home = folder / "env", folder / "work", folder / "home"
        venv.create(self.prefix, symlinks=True)
        pip = [*PIP, "--python", self.prefix / "bin/python"]
        subprocess.run([*pip, "install", *OFFLINE, "--no-compile", wheel], check=True)
        (self.package,) = self.prefix.glob("lib/*/site-packages/sdr_pws")
        # A folder named in a .pth file has its own .pth files ignored, so the checkout stays out of the path.
        borrowed = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
        (self.package.parent / "dependencies.pth").write_text("\n".join(borrowed))
        shutil.copytree(CAPTURES, self.work)
        self.home.mkdir()

    def run(self, program, *arguments, **env):
        kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA", "XDG"))}
        done = subprocess.run(
            [self.prefix / "bin" / program, *arguments],
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            cwd=self.work,
            env={**kept, "HOME": str(self.home), **env},
        )
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr and "Warning:" not in done.stderr
        return done

    def decode(self):
        """The events but for notices, and whether the user was told of compiling."""
        done = self.run("sdr-pws", "decode", "wpas-1m4.sigmf-meta", "--json")
        events = json_lines(done.stdout)
        (alert,) = (event for event in events if event["event"] == "alert")
        assert (alert["message_id"], alert["presented"], events[-1]["verdict"]) == (4370, True, "warnings")
        return [
            event["event"] for event in events if event["event"] != "notice"
        ], "Compiling" in done.stdout + done.stderr

    def cache(self):
        return {path: path.stat().st_mtime_ns for path in self.prefix.parent.rglob("*.nb[ic]")}


def test_the_wheel_holds_every_file_of_the_package_and_no_other(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = [path for path in (ROOT / "sdr_pws").rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    assert held == {path.relative_to(ROOT).as_posix() for path in files}


def test_an_install_decodes_and_compiles_only_once(wheel, tmp_path):
    install = Install(wheel, tmp_path)
    imported = install.run("python", "-c", "import sdr_pws; print(sdr_pws.__file__)").stdout
    assert Path(imported.strip()).parent.samefile(install.package)

    events, told = install.decode()
    cache = install.cache()
    assert told
    assert cache and all(path.is_relative_to(install.package) for path in cache)

    # numba writes whatever it compiles, so an untouched cache has served every kernel.
    assert install.decode() == (events, False)
    assert install.cache() == cache


def test_a_read_only_install_with_no_home_folder_runs(wheel, tmp_path):
    install = Install(wheel, tmp_path)
    # Permissions do not bind root, but nobody can make a folder where a file is.
    folders = [install.package, *(path for path in install.package.rglob("*") if path.is_dir())]
    for folder in folders:
        (folder / "__pycache__").touch()
    install.home.rmdir()
    install.home.touch()
    before = set(tmp_path.rglob("*"))
    try:
        for folder in [*folders, install.work]:
            folder.chmod(0o555)
        _, told = install.decode()
    finally:
        for folder in [*folders, install.work]:
            folder.chmod(0o755)
    assert told
    assert set(tmp_path.rglob("*")) == before
