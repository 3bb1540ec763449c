"""The quick cases. verification/test_cluster_failures.py has the rest, at the real times."""

import operator
from contextlib import closing

import distributed
import pytest

from gleamherd import InputError
from gleamherd.runtime import sources, watch
from gleamherd.runtime.cluster import connect, map_in_order
from tests.runtime.support import Cluster


def test_a_task_s_own_error_is_not_blamed_on_the_cluster(client):
    with pytest.raises(FileNotFoundError):
        list(map_in_order(open, ["no such file"], client))


def test_each_task_checks_its_worker(client, monkeypatch):
    def items():
        yield 1
        monkeypatch.setattr(sources, "DIGEST", "as if the worker had joined with other code")
        yield 2

    results = map_in_order(operator.neg, items(), client)
    assert next(results) == -1
    with pytest.raises(InputError, match="its code is not the same"):
        next(results)


def test_a_closed_client_is_refused(client):
    (closed := distributed.Client(client.scheduler.address, set_as_default=False)).close()
    with pytest.raises(InputError, match="client is closed"):
        list(map_in_order(operator.neg, [1], closed))


def test_a_cluster_that_loses_everything(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(watch, "_LOOK_SECONDS", 0.05)
    with closing(Cluster(tmp_path)) as cluster, connect(cluster.address) as client:

        def assert_refused(message, **seconds):
            with monkeypatch.context() as patch:
                for name, limit in seconds.items():
                    patch.setattr(watch, name, limit)
                with pytest.raises(InputError, match=message):
                    list(map_in_order(operator.neg, [1, 2], client))

        assert_refused("has no workers, and none came", _FIRST_WORKER_SECONDS=0.2)
        assert capsys.readouterr().err.count("Waiting") == 1
        worker = cluster.add_worker("absent")
        assert_refused("cannot load gleamherd")
        worker.kill()
        assert_refused("lost all its workers", _LOST_SECONDS=2)
        cluster.scheduler.suspend()
        assert_refused("no longer answers", _LOST_SECONDS=0.2)
        cluster.scheduler.kill()
