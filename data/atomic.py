"""Writing files so that a failure leaves the earlier ones whole.

New content is made in a hidden folder beside its destination, and then renamed. In every other way the result
is that of a plain write: it goes through links and into pipes, and a file keeps its permissions.
"""

import errno
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ratefit.data.interrupts import REPLACING, TEMPORARY_FOLDERS, raise_if_interrupted
from ratefit.data.paths import is_input, refuse_input, user_path

_PREFIX, _LOCK = ".ratefit-", ".lock"
#: What a file system without locks raises. A lock that is held raises TimeoutError, which is an OSError.
_NO_LOCK = (OSError, NotImplementedError)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a temporary path to write to, which takes the place of `path` if the block succeeds."""
    path = user_path(path)
    with _errors_naming(path):
        check_replaceable(path)
        target, streamed = resolved(path), is_stream(path)
        with staging(Path(tempfile.gettempdir()) if streamed else target.parent) as stage:
            temporary = stage / "new"
            temporary.touch(0o600 if streamed else 0o666)
            _keep_permissions(target, temporary)
            yield temporary
            raise_if_interrupted()
            if streamed:
                _copy_into(path, temporary)
                return
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            with REPLACING:
                # Renaming would part a file from its hard links.
                if target.exists() and target.stat().st_nlink > 1:
                    _copy_into(target, temporary)
                else:
                    temporary.replace(target)


def replace_together(stage: Path, folder: Path, names: Sequence[str], obsolete: Sequence[str]) -> None:
    """Move the named files from `stage` to `folder`, and remove the obsolete ones: all of it, or none."""
    for name in names:
        with _errors_naming(folder / name):
            check_replaceable(folder / name)
    raise_if_interrupted()
    with REPLACING, ExitStack() as undo:
        for number, name in enumerate([*names, *obsolete]):
            path, new, kept = folder / name, stage / name, stage / f".earlier-{number}"
            with _errors_naming(path):
                if name in obsolete:
                    if not is_input(path):
                        undo.callback(_put_back, kept, path)
                        _move(path, kept)
                elif is_stream(path):
                    _copy_into(path, new)
                else:
                    target = resolved(path)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    # The undoing is noted before each step, since an interrupt can come between the two.
                    if target.exists():
                        _keep_permissions(target, new)
                        undo.callback(_put_back, kept, target)
                        _move(target, kept)
                    else:
                        undo.callback(_remove, target)
                    _move(new, target)
        undo.pop_all()


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, for the length of the block. Any that a killed run left there go too.

    It is not `tempfile`'s. On Windows, that gives a folder whose files only their owner can read, even once
    they are moved, and in an unwritable folder it tries other names for hours.
    """
    from filelock import FileLock

    parent.mkdir(parents=True, exist_ok=True)
    stage = parent / f"{_PREFIX}{secrets.token_hex(8)}"
    lock = FileLock(stage / _LOCK)
    TEMPORARY_FOLDERS.add(stage)
    try:
        with _errors_naming(parent):
            stage.mkdir()
        with suppress(*_NO_LOCK):
            lock.acquire(timeout=1)
        yield stage
    finally:
        lock.release()
        shutil.rmtree(stage, ignore_errors=True)
        TEMPORARY_FOLDERS.discard(stage)
    for other in parent.glob(_PREFIX + "[0-9a-f]" * 16):
        if _is_abandoned(other):
            shutil.rmtree(other, ignore_errors=True)


def check_replaceable(path: Path) -> None:
    """Refuse an input, and whatever a plain write would refuse, since a rename would not."""
    refuse_input(path)
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def resolved(path: Path) -> Path:
    """Where symbolic links lead, whether or not there is a file there yet."""
    with suppress(FileNotFoundError, NotADirectoryError):
        path.stat()  # refuses a loop of links
    return Path(os.path.realpath(path))


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a device or an open descriptor, which can only be written into."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file() and not path.is_dir())


def _descriptor(path: Path) -> int | None:
    if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", path.as_posix()):
        return int(numbered[1])
    return {"/dev/stdout": 1, "/dev/stderr": 2}.get(path.as_posix())


def _copy_into(path: Path, content: Path) -> None:
    # Opening a descriptor by its name would empty a file that the shell is appending to.
    descriptor = _descriptor(path)
    destination = path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")
    with destination, content.open("rb") as source:
        shutil.copyfileobj(source, destination)


def _keep_permissions(earlier: Path, new: Path) -> None:
    """The mode, any access list and the owner, as far as this user and this file system allow."""
    if not earlier.is_file():
        return
    with suppress(OSError):
        shutil.copystat(earlier, new)
        os.utime(new)
    if hasattr(os, "chown"):
        status = earlier.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, *owner)


def _move(source: Path, destination: Path) -> None:
    try:
        source.replace(destination)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, destination)  # a link leads to another disk


def _put_back(kept: Path, path: Path) -> None:
    if os.path.lexists(kept):
        _move(kept, path)


def _remove(path: Path) -> None:
    if path.exists():
        path.unlink()


def _is_abandoned(stage: Path) -> bool:
    """A run locks its folder before it puts anything there, and the system frees the lock when it dies."""
    from filelock import FileLock

    try:
        if not any(entry.name != _LOCK for entry in stage.iterdir()):
            return False
        with FileLock(stage / _LOCK, timeout=0):
            return True
    except _NO_LOCK:
        return False


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """An error names the user's path, rather than a temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
