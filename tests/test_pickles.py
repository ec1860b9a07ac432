"""Pickles name only public modules, and those that release 0.1.0 wrote still load.

The old pickles, and what their objects then gave, come from scripts/make_release_pickles.py.
"""

import io
import json
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import annuities as an

FOLDER = Path(__file__).parent / "data" / "pickles_0.1.0"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
PUBLIC_NAMES = [
    name for name in Path(__file__).with_name("public_names.txt").read_text().split() if name.startswith("annuities.")
]


def old(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def private_modules_in(item):
    modules = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Watcher(io.BytesIO(pickle.dumps(item))).load()
    return {module for module in modules if module.startswith("annuit") and "._" in module}


def assert_gives(item, expected):
    for probe, recorded in expected.items():
        found = np.asarray(eval(probe, {"an": an, "x": item}))
        if np.asarray(recorded).dtype.kind == "f":
            np.testing.assert_allclose(found.astype(float), recorded, rtol=1e-9, atol=1e-14, err_msg=probe)
        else:
            assert found.tolist() == recorded, probe


def fresh_process(code, *arguments):
    return subprocess.check_output([sys.executable, "-W", "error", "-c", code, *arguments], text=True).split()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_an_old_pickle_gives_the_numbers_that_it_did_and_pickles_again(case):
    assert type(old(case["name"])).__name__ == case["type"]
    assert_gives(old(case["name"]), case["expected"])
    assert_gives(pickle.loads(pickle.dumps(old(case["name"]))), case["expected"])


def test_old_references_lead_to_the_same_public_names():
    references = old("references")
    assert references == {name: eval(name, {"an": an}) for name in references}


def test_every_released_class_has_an_old_pickle():
    classes = {item.__name__ for item in old("references").values() if isinstance(item, type)}
    assert classes - {case["type"] for case in CASES} == set()


def test_old_pickles_load_in_a_process_that_has_not_imported_the_package():
    code = "import pickle, sys, pathlib\nfor path in map(pathlib.Path, sys.argv[1:]):\n"
    code += "    print(type(pickle.loads(path.read_bytes())).__name__)"
    paths = [FOLDER / f"{case['name']}.pickle" for case in CASES]
    assert fresh_process(code, *paths) == [case["type"] for case in CASES]


def test_an_old_value_loads_without_pandas_or_scipy():
    code = "import pickle, sys, pathlib; life = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes());"
    code += "print(life.age, *{'pandas', 'scipy'} & {*sys.modules})"
    assert fresh_process(code, FOLDER / "life.pickle") == ["91.0"]


def test_other_missing_modules_are_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("annuities._valuesx")


def test_public_names_pickle_as_themselves_under_public_modules():
    for name in PUBLIC_NAMES:
        item = eval(name, {"annuities": an})
        if not isinstance(item, type(an)):
            assert private_modules_in(item) == set(), name
            assert pickle.loads(pickle.dumps(item)) == item, name


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_values_and_results_pickle_under_public_modules(case):
    item = old(case["name"])
    assert_gives(item, case["expected"])  # which fills any caches
    assert private_modules_in(item) == set()


def test_a_series_that_was_read_pickles_under_public_modules():
    series = an.read_fred(io.StringIO("DATE,DGS10\n2025-01-02,4.5\n"))
    assert private_modules_in(series) == set()
    assert pickle.loads(pickle.dumps(series)).attrs["source"].column == "DGS10"


def test_new_objects_and_methods_pickle_under_public_modules():
    curves = an.read_curve_history(io.StringIO("Date,1 Yr,10 Yr\n2025-01-02,4.1%,4.5%\n"))
    assert private_modules_in([curves, curves.on, an.Indexed(floor=0), an.Curve.flat, an.Life.survival]) == set()
