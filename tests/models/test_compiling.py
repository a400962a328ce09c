"""Kernels that call one another by address, and numba's disk cache of them."""

import subprocess
import sys

import pytest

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
    if len(values) > 100:
        return _never_compiles(values[0])
    return _checked(_scale(scaling, _sum_of_squares(values, len(values)) + values[0]))
"""


def printed(folder, code):
    command = [sys.executable, "-B", "-c", HEADER + code]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True, text=True).stdout.split()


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
        print(norm(values, SCALING.address(doubled)))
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
