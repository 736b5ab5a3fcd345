"""The quick start runs, and the Python in the README and the API page prints what they show."""

import doctest
from pathlib import Path

import pytest

from examples import quickstart


def test_quickstart(capsys):
    quickstart.main()
    output = capsys.readouterr().out
    assert "336,776 flights" in output
    assert output.count("lower") == 2


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_page(page):
    text = (Path(__file__).parents[1] / page).read_text(encoding="utf-8").replace("```", "")
    test = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.attempted > 0
    assert result.failed == 0
