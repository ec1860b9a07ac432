import doctest
import inspect
import re

import pytest

_claims_module = doctest.DocTestFinder._from_module


def _is_defined_in(finder, module, item):
    """Public names give their package as `__module__`, but their examples belong to the file that defines them."""
    if (getattr(item, "__module__", None) or "").partition(".")[0] == "annuities":
        if inspect.isclass(item):
            return bool(re.search(rf"^ *class {item.__name__}\b", inspect.getsource(module), re.MULTILINE))
        if inspect.isfunction(function := inspect.unwrap(item)):
            return function.__globals__ is vars(module)
    return _claims_module(finder, module, item)


doctest.DocTestFinder._from_module = _is_defined_in


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
