"""The parallel map: the same answers anywhere, and nothing lost to an interruption."""

import os
import socket
import time

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.batch import parallel
from ratefit.estimation.batch.parallel import parallel_map, running_on, task_rng
from ratefit.estimation.comparison.ranking import evidence_of
from support import missing, us_rates

VASICEK = {"kappa": 0.5, "theta": 0.05, "sigma": 0.01}


def interrupt_at(count):
    def progress(stage, done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def noting(calls):
    def task(item):
        calls.append(item)
        return [task_rng(1, item).normal(), np.inf]

    return task


def test_a_failure_is_kept_with_its_reason_but_a_fault_in_the_code_stops_the_run():
    found = parallel_map(lambda item: 1 / item, [2, 0, 4], "dividing")
    assert [outcome.value for outcome in found] == [0.5, None, 0.25]
    assert found[1].error.startswith("ZeroDivisionError")
    with pytest.raises(AttributeError):
        parallel_map(lambda item: item.nothing, [1], "faulty")


def test_an_interrupted_run_resumes_and_then_leaves_nothing_behind(unfinished):
    calls = []
    with pytest.raises(KeyboardInterrupt):
        parallel_map(noting(calls), range(10), "drawing", interrupt_at(4), identity="a")
    resumed = parallel_map(noting(calls), range(10), "drawing", identity="a")
    assert calls == list(range(10))
    assert resumed == parallel_map(noting([]), range(10), "drawing")
    assert not list(unfinished.iterdir())


def test_a_named_checkpoint_is_kept_extended_and_never_read_by_another_run(tmp_path):
    calls = []
    for count, identity in ((3, "a"), (5, "a"), (2, "b")):
        with running_on(checkpoint=tmp_path):
            parallel_map(noting(calls), range(count), "drawing", identity=identity)
    assert calls == [0, 1, 2, 3, 4, 0, 1]


def test_damaged_lines_are_done_again(tmp_path):
    calls = []
    with running_on(checkpoint=tmp_path):
        whole = parallel_map(noting([]), range(4), "drawing", identity="a")
        (path,) = tmp_path.iterdir()
        path.write_bytes(path.read_bytes().replace(b"Infinity", b"0.0", 1)[:-5] + b"\xff")
        for _ in range(2):
            assert parallel_map(noting(calls), range(4), "drawing", identity="a") == whole
    assert calls == [0, 3]


def test_only_a_checkpoint_that_was_asked_for_must_be_writable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(parallel, "_default_folder", lambda: tmp_path / "file" / "under")
    assert parallel_map(abs, [-1], "abs", identity="a")[0].value == 1
    with pytest.raises(OSError, match="file"), running_on(checkpoint=tmp_path / "file" / "under"):
        parallel_map(abs, [-1], "abs", identity="a")


def test_a_redefined_model_does_not_inherit_finished_work(tmp_path):
    from ratefit.estimation.recipe import Recipe
    from ratefit.models import registry

    identities = []
    for power in (0.5, 0.75):
        rf.define_model("mine", lambda r, mu: mu * r, (lambda p: lambda r, sigma: sigma * r**p)(power))
        identities.append(Recipe(registry.find_model("mine"), "mle").identity)
    assert identities[0] != identities[1]


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
        ({"scheduler": 5}, "address"),
    ],
)
def test_bad_places_are_refused(place, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.study("vasicek", VASICEK, **place)


@pytest.mark.slow
def test_every_kind_of_work_is_the_same_on_one_worker_and_on_two():
    def work(workers):
        models, options = "vasicek,vasicek:2", {"starts": 3}
        fits = [rf.fit(us_rates(), "vasicek"), rf.fit(us_rates(), "vasicek:2", **options)]
        return [
            rf.study("vasicek", VASICEK, replications=6, workers=workers).to_dict()["accuracy"],
            rf.backtest(us_rates(), models=models, window=780, options=options, workers=workers).to_dict(),
            evidence_of(rf.compare(fits, bootstrap=4, workers=workers))
            .tests[0]
            .bootstrap.replicated.tolist(),
            rf.fit_columns("us-treasury", columns="gs1,gs10", workers=workers).to_dict(),
        ]

    assert work(1) == work(2)


@pytest.mark.slow
def test_a_users_model_reaches_the_workers():
    rf.define_model("mine", lambda r, kappa, theta: kappa * (theta - r), lambda r, sigma: sigma * r**0.75)
    study = rf.study("mine", VASICEK, sizes=60, replications=2, rate=0.05, workers=2)
    assert study.runs["failures"].tolist() == [0]


@pytest.mark.slow
def test_long_work_spreads_by_itself_and_short_work_does_not(monkeypatch):
    monkeypatch.setattr(parallel.backends, "local_cores", lambda: 2)

    def processes():
        return {outcome.value for outcome in parallel_map(lambda _: os.getpid(), range(8), "asking")}

    monkeypatch.setattr(parallel, "_WORTH_SPREADING", np.inf)
    assert processes() == {os.getpid()}
    monkeypatch.setattr(parallel, "_WORTH_SPREADING", 0)
    assert processes() - {os.getpid()}


@pytest.mark.slow
def test_a_local_worker_that_dies_is_a_clear_error():
    with pytest.raises(rf.ModelError, match="died"), running_on(workers=2):
        parallel_map(lambda item: os._exit(1), range(4), "dying")


@pytest.fixture
def distributed():
    try:
        import distributed
    except ImportError:
        missing("Dask is not installed")
    return distributed


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_study(distributed):
    from ratefit.estimation.problem.user_params import point_from_params
    from ratefit.estimation.studies.study import study
    from ratefit.models.registry import find_model

    model, killed = find_model("vasicek"), []

    def run(progress):
        point = point_from_params(model, VASICEK, 1 / 12)
        return study(model, point, "monthly", 1 / 12, 3, progress, sizes=60, replications=200).table

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:

        def kill_one(stage, done, total):
            if done >= total // 4 and not killed:
                killed.append((done, cluster.workers[0].pid))
                os.kill(cluster.workers[0].pid, 9)

        with running_on(scheduler=cluster.scheduler_address):
            found = run(kill_one)
            after = parallel_map(lambda _: time.sleep(0.01) or os.getpid(), range(40), "asking")
    ((done, pid),) = killed
    assert done < 200
    assert not {pid, os.getpid()} & {outcome.value for outcome in after}
    with running_on(workers=1):
        assert found.equals(run(lambda *stage: None))


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_a_clear_error(distributed, monkeypatch):
    monkeypatch.setattr(parallel.backends, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(rf.ModelError, match="Cannot reach"):
            rf.study("vasicek", VASICEK, scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")
