"""Somewhere to keep compiled code, when the install or the home folder is read-only.

numba refuses to import a cached kernel that it has nowhere to keep, and PyTensor and ArviZ need a folder too.
"""

import atexit
import os
import secrets
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import numba
import platformdirs


def choose_cache_folders() -> None:
    """Redirect only what cannot be written, and only if the user has not. Workers inherit the choice."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (pathlib raises if there is no home)
    beside_source = is_writable(Path(__file__).with_name("__pycache__"))
    if beside_source and os.access(home, os.W_OK):
        return
    cache = platformdirs.user_cache_path("ratefit", appauthor=False)
    if not is_writable(cache):
        cache = _private_folder()
        os.environ["XDG_CACHE_HOME"] = str(cache)
    if not beside_source and not (numba.config.CACHE_DIR and is_writable(Path(numba.config.CACHE_DIR))):
        # numba would try the install first, which on Windows takes hours to fail.
        os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = str(cache / "numba")
    if not os.access(home, os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
        if "compiledir" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
            folder = (cache / "pytensor").as_posix()
            os.environ["PYTENSOR_FLAGS"] = f'base_compiledir="{folder}",{flags}'.rstrip(",")


def is_writable(folder: Path) -> bool:
    """By trying, since `os.access` ignores Windows' access lists."""
    trial = folder / f".ratefit-{secrets.token_hex(8)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError:
        return False
    return True


def _private_folder() -> Path:
    """The same in every run if possible. What is kept there is run, so no one else may write to it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"ratefit-{os.getuid()}"
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="ratefit-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
