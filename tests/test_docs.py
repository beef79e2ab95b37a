"""The manual's examples run, its links lead somewhere, and each command's help has an example.

A page's `sh` and `python` fences run in order, each as a program of its own, in one folder that holds only captures/.
An example that needs a radio, a network or the checkout goes in a `console` or `text` fence.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
import typer
from markdown_it import MarkdownIt

from sdr_pws.cli import app
from tests.command_line import run
from tests.support import CAPTURES, ROOT, tool

MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [*MANUAL, *sorted(ROOT.glob("[a-z]*/README.md"))]
RUNNERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}
# These would look like examples, and never be run.
LOOKALIKES = {"bash", "shell", "zsh", "py", "python3"}


def name(page):
    return page.relative_to(ROOT).as_posix()


def tokens(page):
    """Blocks, each followed by what is within its lines."""
    blocks = MarkdownIt().enable("table").parse(page.read_text("utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def fences(page, languages):
    return [token for token in tokens(page) if token.type == "fence" and token.info.strip().split(" ")[0] in languages]


@pytest.mark.parametrize("page", [page for page in MANUAL if fences(page, RUNNERS)], ids=name)
def test_the_examples_run(page, tmp_path):
    work, home = tmp_path / "work", tmp_path / "home"
    shutil.copytree(CAPTURES, work / "captures")
    home.mkdir()
    env = {name: value for name, value in os.environ.items() if not name.startswith("XDG")} | {
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
        "HOME": str(home),
        "TMPDIR": str(tmp_path),
        "MPLBACKEND": "agg",
        "PIP_NO_INDEX": "1",
    }
    for fence in fences(page, RUNNERS):
        if "tshark" in fence.content:
            tool("tshark")
        done = subprocess.run(
            [*RUNNERS[fence.info.split()[0]], fence.content],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            cwd=work,
            env=env,
        )
        place = f"{name(page)}:{fence.map[0] + 1}"
        assert done.returncode == 0 and "Traceback" not in done.stderr, f"{place}\n{fence.content}\n{done.stderr}"


@pytest.mark.parametrize("page", MANUAL, ids=name)
def test_no_example_escapes_by_the_name_of_its_language(page):
    assert [fence.map[0] + 1 for fence in fences(page, LOOKALIKES)] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    listed, found = tokens(page), []
    for opening, heading in pairwise(listed):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children if child.type in ("text", "code_inline"))
            found.append(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-"))
    return {f"{slug}-{n}" if n else slug for slug in found for n in range(found.count(slug))}


def targets(page):
    for token in tokens(page):
        if token.type in ("link_open", "image"):
            yield token.attrs.get("href") or token.attrs.get("src")
        elif token.type in ("html_block", "html_inline"):
            yield from re.findall(r'(?:href|src)="([^"]*)"', token.content)


def leads_somewhere(page, target):
    url = urlsplit(target)
    if url.scheme:
        return True
    path = (page.parent / unquote(url.path)).resolve() if url.path else page
    if not (path.exists() and path.is_relative_to(ROOT.resolve())):
        return False
    return not url.fragment or path.suffix != ".md" or unquote(url.fragment) in anchors(path)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_images_lead_to_a_file_and_a_heading_of_the_repository(page):
    assert [target for target in targets(page) if not leads_somewhere(page, target)] == []


def commands(command, path=()):
    yield path, command
    for word in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from commands(command.get_command(None, word), (*path, word))


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("path", COMMANDS, ids=lambda path: " ".join(("sdr-pws", *path)))
def test_help_has_an_example_whose_options_exist(path):
    done = run(*path, "--help")
    assert done.returncode == 0
    found = re.findall(r"(?:^ +|\| )sdr-pws ([^|<>\n]*)", done.stdout, re.M)
    examples = [shlex.split(line, comments=True) for line in found]
    assert any(tuple(words[: len(path)]) == path for words in examples), done.stdout
    for words in examples:
        command = COMMANDS[max((known for known in COMMANDS if tuple(words[: len(known)]) == known), key=len)]
        options = {"--help", *(flag for option in command.params for flag in option.opts + option.secondary_opts)}
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= options, words
