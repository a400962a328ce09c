"""Compiled code has somewhere to go when the install and the home folder are read-only."""

import os
import tempfile
from pathlib import Path

import numba
import pytest

from ratefit.models import cache_folders

NAMES = ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "PYTENSOR_FLAGS")


@pytest.fixture
def environment(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path)})
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return os.environ


def make_read_only(monkeypatch):
    """Root may write anywhere, so the answers are given."""
    monkeypatch.setattr(cache_folders, "is_writable", lambda folder: False)
    monkeypatch.setattr(os, "access", lambda path, mode: False)


def test_an_ordinary_install_changes_nothing(environment):
    cache_folders.choose_cache_folders()
    assert not set(NAMES) & set(environment)


def test_every_library_gets_a_folder_and_the_users_flags_stay(environment, tmp_path, monkeypatch):
    make_read_only(monkeypatch)
    environment["PYTENSOR_FLAGS"] = "cxx="
    cache_folders.choose_cache_folders()
    folder = Path(environment["XDG_CACHE_HOME"])
    assert folder.parent == tmp_path
    assert all(folder.name in environment[name] for name in NAMES)
    assert environment["PYTENSOR_FLAGS"].endswith(",cxx=")
    assert environment["NUMBA_CACHE_DIR"] == numba.config.CACHE_DIR


@pytest.mark.skipif(os.name != "posix", reason="needs modes")
def test_a_folder_that_others_can_write_to_is_not_trusted(environment, tmp_path, monkeypatch):
    make_read_only(monkeypatch)
    planted = tmp_path / f"ratefit-{os.getuid()}"
    planted.mkdir()
    planted.chmod(0o777)
    cache_folders.choose_cache_folders()
    assert Path(environment["XDG_CACHE_HOME"]) != planted


def test_writing_is_tried(tmp_path):
    (tmp_path / "file").touch()
    assert not cache_folders.is_writable(tmp_path / "file" / "folder")
    assert cache_folders.is_writable(tmp_path / "folder")
    assert not list((tmp_path / "folder").iterdir())
