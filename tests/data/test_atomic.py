"""An output is written as a plain write would write it, but whole or not at all."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import ratefit as rf
from ratefit.data.atomic import replace_together, replacing, staging
from ratefit.data.paths import note_input

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and modes")


def write(path, text):
    with replacing(path) as temporary:
        temporary.write_text(text)


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@posix_only
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_a_link_is_written_through(tmp_path, link):
    (tmp_path / "real.csv").write_text("old")
    link(tmp_path / "link.csv", tmp_path / "real.csv")
    write(tmp_path / "link.csv", "new")
    assert contents(tmp_path) == {"real.csv": "new", "link.csv": "new"}
    assert (tmp_path / "link.csv").samefile(tmp_path / "real.csv")


@posix_only
def test_a_dangling_link_gets_its_file_and_a_loop_is_refused(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OSError, match="loop"):
        write(tmp_path / "loop", "new")


@posix_only
def test_a_pipe_is_written_into(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "pipe", "new")
    assert os.read(reader, 10) == b"new"
    assert (tmp_path / "pipe").is_fifo()
    os.close(reader)


@posix_only
def test_a_descriptor_that_appends_keeps_what_was_there(tmp_path):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open("a") as log:
        write(f"/dev/fd/{log.fileno()}", "new")
    assert (tmp_path / "log").read_text() == "old new"


@posix_only
def test_a_file_keeps_its_mode_and_a_new_one_has_the_usual(tmp_path):
    (tmp_path / "plain").write_text("old")
    write(tmp_path / "fresh", "new")
    assert (tmp_path / "fresh").stat().st_mode == (tmp_path / "plain").stat().st_mode
    (tmp_path / "plain").chmod(0o640)
    os.utime(tmp_path / "plain", (0, 0))
    write(tmp_path / "plain", "new")
    assert stat.S_IMODE((tmp_path / "plain").stat().st_mode) == 0o640
    assert (tmp_path / "plain").stat().st_mtime > 0


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (tmp_path / "kept.json").write_text("old")
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # root may write to anything
    with pytest.raises(PermissionError, match=r"kept\.json"):
        write(tmp_path / "kept.json", "new")
    assert contents(tmp_path) == {"kept.json": "old"}


def test_the_home_folder_is_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    write("~/fit.json", "new")
    assert contents(tmp_path) == {"home/fit.json": "new"}


@pytest.mark.parametrize("opened", [False, True])
def test_data_that_was_read_is_not_replaced_under_any_name(tmp_path, opened):
    path = tmp_path / "rates.csv"
    (100 * rf.read_rates("us-tbill", start="2015").to_pandas()).rename("rate (%)").to_csv(path)
    before = path.read_text()
    with path.open("rb") as file:
        rf.read_rates(file if opened else path)
    (tmp_path / "sub").mkdir()
    with pytest.raises(rf.DataError, match="is an input"):
        write(tmp_path / "sub" / ".." / "rates.csv", "new")
    assert path.read_text() == before


@pytest.mark.parametrize("failure", [PermissionError(13, "Locked"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(7))
def test_several_files_are_replaced_together_or_not_at_all(tmp_path, monkeypatch, failing, failure):
    old = {"a.md": "old", "tables/b.md": "old", "tables/gone.md": "old", "mine.txt": "mine"}
    for name, text in old.items():
        write(tmp_path / name, text)
    names, renames, rename = ["a.md", "added.md", "tables/b.md"], [], Path.replace

    def replace(source, destination):
        renames.append(source)
        if len(renames) == failing + 1:
            raise failure
        return rename(source, destination)

    def publish():
        with staging(tmp_path) as stage:
            (stage / "tables").mkdir()
            for name in names:
                (stage / name).write_text("new")
            replace_together(stage, tmp_path, names, ["tables/gone.md"])

    monkeypatch.setattr(Path, "replace", replace)
    if failing < 6:  # two renames for each file replaced, and one for each added or removed
        with pytest.raises(type(failure)):
            publish()
        assert contents(tmp_path) == old
    else:
        publish()
        assert contents(tmp_path) == dict.fromkeys(names, "new") | {"mine.txt": "mine"}


def test_an_input_among_several_files_stops_them_all(tmp_path):
    for name in ("a.md", "index.md"):
        (tmp_path / name).write_text("old")
    note_input(tmp_path / "index.md")
    with staging(tmp_path) as stage, pytest.raises(rf.DataError, match="is an input"):
        replace_together(stage, tmp_path, ["a.md", "index.md"], [])
    assert contents(tmp_path) == {"a.md": "old", "index.md": "old"}


def test_a_killed_runs_folder_goes_but_a_running_ones_and_the_users_stay(tmp_path):
    killed = (
        "import os, sys, pathlib; from ratefit.data.atomic import staging\n"
        "with staging(pathlib.Path(sys.argv[1])) as stage: (stage / 'half').touch(); os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", killed, tmp_path], check=False)
    (left,) = tmp_path.iterdir()
    write(tmp_path / ".ratefit-settings" / "mine.txt", "mine")
    with staging(tmp_path) as running:
        (running / "half").touch()
        write(tmp_path / "fit.json", "new")
        assert not left.exists()
        assert (running / "half").exists()
    assert contents(tmp_path) == {"fit.json": "new", ".ratefit-settings/mine.txt": "mine"}
