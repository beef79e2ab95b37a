"""Runs `sdr-pws` as a user does."""

import json
import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "sdr_pws"]


def run(*arguments, env=None, **options):
    """`env` adds to the environment."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        env={**os.environ, **(env or {})},
        **options,
    )


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]
