"""Each paper's study, computed once for all the tests."""

from functools import cache

from annuities._studies.papers import PAPERS
from annuities._studies.sources import Sources

_COMPUTE = dict(PAPERS)


@cache
def study(paper):
    return _COMPUTE[paper](Sources())


def errors(paper, table):
    """The absolute differences, laid out as in the paper."""
    return study(paper)[table].wide("difference").abs()


def largest(values):
    """NaN, which fails any bound, if a cell is missing."""
    return values.to_numpy().max()


def figures(paper, table):
    """Our figures for those in a paper's text, in its order."""
    return study(paper)[table].cells["ours"].tolist()
