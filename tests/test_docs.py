"""The examples in the manual are run, each page in a folder of its own."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from propp.cli import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", page.read_text(), re.DOTALL)


def shown(line, capfd):
    """What a terminal would show, with the messages last."""
    program, *args = shlex.split(line)
    if program == "echo":
        Path(args[-1]).write_text(" ".join(args[:-2]))
    else:
        run(args)
    return "".join(capfd.readouterr())


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:console|pycon)")], ids=lambda p: p.name)
def test_the_examples(page, capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.M):
        assert shown(line, capfd) == expected
    session = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert not doctest.DocTestRunner(verbose=False).run(session).failed


def test_the_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./]+\.md)(?:#([\w-]+))?\)", page.read_text()):
            headings = re.findall("^#+ (.*)", (page.parent / name).read_text(), re.M)
            assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
