"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import sqlite3
from contextlib import closing

import pytest

from rigctl.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    found = [(page.name, re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)) for page in PAGES]
    return [pytest.param(code, id=f"{name}-{n}") for name, codes in found for n, code in enumerate(codes)]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, rigctl_sim):
    assert "assert" in code
    shutil.copytree(ROOT / "config", "config")
    names = {}
    exec(code, names)
    for name in [name for name in names if name.startswith("test_")]:
        names[name](rigctl_sim)


@pytest.mark.parametrize("script", [block for block in blocks("sh") if block.id.startswith(("life-data", "planning"))])
def test_analysis_examples(script):
    shutil.copytree(ROOT / "config", "config")
    for line in script.replace("\\\n", "").splitlines():
        assert main(shlex.split(line)[1:]) == 0


@pytest.mark.parametrize("query", blocks("sql"))
def test_sql_examples(query, simulate):
    with closing(sqlite3.connect(simulate().journal)) as connection:
        assert connection.execute(query).fetchall()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
