"""The manual's samples, and the docstrings."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import vcycle

ROOT = Path(__file__).parents[3]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.stem
)
def test_the_samples_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = text_of(page), {}
    for block in BLOCK.finditer(text):
        # So that a traceback gives the page's own line.
        above = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(above + block[1], page, "exec"), names)


@pytest.mark.parametrize("name", ["the package", *vcycle.__all__])
def test_the_examples_of_a_docstring(name):
    item, runner = getattr(vcycle, name, vcycle), doctest.DocTestRunner()
    finder = doctest.DocTestFinder(recurse=item is not vcycle)
    for test in finder.find(item, name, module=False, globs={}):
        runner.run(test)
    assert not runner.failures
    assert runner.tries or name in ("NonlinearRecord", "NonlinearReport", "Spectrum")


@pytest.mark.parametrize("name", vcycle.__all__)
def test_a_public_name_is_documented_and_a_kept_program_uses_it(name):
    item = getattr(vcycle, name)
    members = [one for one in dir(item) if one[0] != "_" and not hasattr(Exception, one)]
    assert item.__doc__ and all(getattr(item, member).__doc__ for member in members)
    attributes = list(inspect.get_annotations(item)) if inspect.isclass(item) else []
    assert [one for one in attributes if f"`{one}`" not in item.__doc__] == []

    kept = "".join(map(text_of, ROOT.glob("tests/compatibility/python/*.py")))
    assert {name, *members, *attributes} <= set(re.findall(r"\.(\w+)", kept))


def test_nothing_else_is_public():
    names = {name for name in dir(vcycle) if name[0] != "_"}
    assert names - {"fipy", "jax", "petsc4py", "torch"} == set(vcycle.__all__)
