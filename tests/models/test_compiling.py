"""Kernels that call one another by address, and numba's disk cache of them."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from ratefit.models import linking

HEADER = """
import numpy as np
from numba import types
from numba.core import event
from ratefit.models.arrays import compiled, registers, subroutine, unrolled
from ratefit.models.linking import Prototype
"""
KERNELS = """
SCALING = Prototype(types.float64(types.float64))
_scale = SCALING.call

@unrolled
def _sum_of_squares(values, count) -> float:
    squares, total = registers(count), 0.0
    for at in range(count):
        squares[at] = values[at] ** 2
    for at in range(count):
        total += squares[at]
    return total

@subroutine
def _checked(value) -> float:
    if value < 0:
        raise ValueError("negative")
    return value

@subroutine
def _never_compiles(value) -> float:
    return open(value)

@subroutine
def doubled(value) -> float:
    return 2 * value

@compiled
def norm(values, scaling):
    return _checked(_scale(scaling, _sum_of_squares(values, len(values)) + values[0]))

@compiled
def short_norm(values, scaling):
    return _never_compiles(values[0]) if len(values) > 100 else norm(values, scaling)
"""
NORMS = """
from kernels import *
with event.install_recorder("numba:compile") as seen:
    print(*(norm(np.arange(count) + 0.0, SCALING.address(doubled)) for count in (2, 7)), len(seen.buffer))
"""
#: numba needs the name itself, so it is missing only while ratefit looks.
WITHOUT_A_NAME = """
from numba.core import cgutils
kept = vars(cgutils).pop("add_global_variable")
import ratefit.models.arrays
cgutils.add_global_variable = kept
"""


def run(folder, code, before="", **variables):
    command = [sys.executable, "-B", "-c", before + HEADER + code]
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=inherited | variables)
    assert done.returncode == 0, done.stderr
    return done


def printed(folder, code):
    return run(folder, code).stdout.split()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    (folder / "kernels.py").write_text(HEADER + KERNELS)
    return folder


def test_every_count_gets_its_own_answer_and_a_second_process_compiles_nothing(folder):
    code = """
from kernels import *
with event.install_recorder("numba:compile") as seen:
    print(*(norm(np.arange(count) + 0.0, SCALING.address(doubled)) for count in (2, 1, 3, 4, 5, 9, 2)))
print(len(seen.buffer))
"""
    first, second = printed(folder, code), printed(folder, code)
    assert list(map(float, first[:-1])) == list(map(float, second[:-1])) == [2, 0, 10, 28, 60, 408, 2]
    assert int(first[-1]) > int(second[-1]) == 0


def test_errors_reach_python_from_a_callee_and_from_its_compilation(folder):
    code = """
from kernels import *
for values in (np.array([-0.5]), np.zeros(101), np.zeros(101), np.ones(1)):
    try:
        print(short_norm(values, SCALING.address(doubled)))
    except Exception as error:
        print(type(error).__name__)
"""
    assert printed(folder, code) == ["ValueError", "TypingError", "TypingError", "4.0"]


def test_a_kernel_is_compiled_again_when_one_that_it_imports_changes(tmp_path):
    (tmp_path / "outer.py").write_text(
        f"{HEADER}from inner import one\n@compiled\ndef two(): return 2 * one()"
    )

    def answer(body):
        (tmp_path / "inner.py").write_text(f"{HEADER}@compiled\ndef one(): return {body}")
        return printed(tmp_path, "import outer; print(outer.two())")

    assert [answer(1), answer(21.5)] == [["2"], ["43.0"]]


def test_each_kind_of_damage_to_the_cache_costs_one_compilation(folder, tmp_path):
    printed(folder, NORMS)
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)

    def zeroed(data):  # it still unpickles, but into other machine code
        start = data.index(b"\x7fELF") + 64 if b"\x7fELF" in data else len(data) // 4
        return data[:start] + bytes(64) + data[start + 64 :]

    for pattern, damage in {
        "*.norm_*.nbi": lambda data: b"",
        "*._checked_*.nbc": lambda data: data[:1000],
        "*.doubled_*.nbc": zeroed,
        "*._sum_of_squares_2_*.nbs": lambda data: b"\xff",
    }.items():
        (file,) = tmp_path.glob(f"__pycache__/{pattern}")
        file.write_bytes(damage(file.read_bytes()))
    first, second = printed(tmp_path, NORMS), printed(tmp_path, NORMS)
    assert first[:2] == second[:2] == ["2.0", "182.0"]
    assert int(first[2]) > int(second[2]) == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_or_unreadable_cache_is_done_without(folder, tmp_path):
    printed(folder, NORMS)
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (index,) = tmp_path.glob("__pycache__/*.doubled_*.nbi")
    for file in (index, *tmp_path.glob("__pycache__/*.norm_*"), *tmp_path.glob("__pycache__/*._checked_*")):
        file.unlink()
    index.mkdir()  # which not even root can read or delete as a file
    done = run(tmp_path, NORMS, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))")
    assert done.stdout.split()[:2] == ["2.0", "182.0"]
    assert done.stderr.count("cannot be kept on disk (File too large)") == 1


@pytest.mark.parametrize(
    ("before", "variables"),
    [
        ("import numba; numba.__version__ = '99.0.0'", {}),
        (WITHOUT_A_NAME, {}),
        ("", {"NUMBA_DISABLE_JIT": "1"}),
    ],
)
def test_kernels_give_the_same_without_numbas_low_level_interface(folder, before, variables):
    code = NORMS + "import sys; print('ratefit.models.addresses' in sys.modules)"
    done = run(folder, code, before, **variables)
    two, seven, _, imported = done.stdout.split()
    assert (two, seven, imported) == ("2.0", "182.0", "False")
    assert ("low-level interface of numba" in done.stderr) == bool(before)


def test_the_installed_numba_is_called_by_address_and_later_ones_are_capped():
    needs = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"][
        "dependencies"
    ]
    major, minor = linking.LAST_TRIED
    assert linking.BY_ADDRESS
    assert any(need.startswith("numba>") and need.endswith(f",<{major}.{minor + 1}") for need in needs)
