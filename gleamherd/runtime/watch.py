"""Waiting on a Dask cluster, but never for ever: Dask's own calls have no limit of time."""

import pickle
import pkgutil
import sys
import time
import uuid
from collections.abc import Callable
from concurrent import futures
from typing import Any
from weakref import WeakKeyDictionary

import dask
import distributed

import gleamherd
from gleamherd.errors import InputError
from gleamherd.runtime import sources, tasks
from gleamherd.runtime.threads import started

# docs/cluster.md states these times.
_FIRST_WORKER_SECONDS = 300
_LOST_SECONDS = 45
_VERSIONS_SECONDS = 10
_LOOK_SECONDS = 1.0
_SAME = "Install the same gleamherd on every worker, and start the workers again."

#: When each client last had a worker. A calibration comes back to its cluster several times.
_served: WeakKeyDictionary[Any, float] = WeakKeyDictionary()


class Watch:
    """Gives work to a client, and raises an InputError once the cluster cannot do it."""

    def __init__(self, client: Any) -> None:
        self.threads = 0
        self._client = client
        self._address = getattr(client.scheduler, "address", None)
        self._looked = self._heard = time.monotonic()
        served = _served.get(client)
        self._had_workers = served is not None and self._looked - served < _FIRST_WORKER_SECONDS
        self._heartbeats: dict[str, float] = {}
        self._told = False
        self._look()

    def check_workers(self) -> None:
        """Refuse workers that are not as here. One that is slow to say is checked by its tasks."""
        versions = self._on_workers(tasks.VERSION_NAME) if self.threads else {}
        digests = self._on_workers(tasks.DIGEST_NAME) if versions else {}
        here = gleamherd.__version__
        for worker, version in versions.items():
            digest = digests.get(worker, sources.DIGEST)
            if isinstance(version, ImportError):
                finding = f"cannot load gleamherd ({version})"
            elif version != here:
                finding = f"has gleamherd {version}, but this is gleamherd {here}"
            elif digest != sources.DIGEST:
                finding = f"has gleamherd {here} too, but its code is not the same"
            else:
                continue
            raise InputError(f"The Dask worker at {worker} {finding}. {_SAME}")

    def holds_on_workers(self, test: Callable[[Any], bool], item: Any) -> bool:
        """Whether ``test(item)`` is true on each worker that is there, and says so in time."""
        answers = self._run_on_workers(pickle.loads, tasks.packed(test, item))
        return all(each is True for each in answers.values())

    def submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        """The future of ``function(item)``."""
        task, key = tasks.packed(function, item), f"gleamherd-{uuid.uuid4().hex}"
        try:
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"}):
                return self._client.submit(pickle.loads, task, key=key, pure=False)
        except Exception:
            self._look()
            raise

    def result(self, future: Any) -> Any:
        """Wait for it, and look at the cluster meanwhile."""
        coming = started(future.result)
        try:
            while True:
                if time.monotonic() - self._looked > _LOOK_SECONDS:
                    self._look()
                if futures.wait([coming], _LOOK_SECONDS).done:
                    break
                self._check_silence()
            if (error := coming.exception()) is not None:
                raise self._explained(error, in_task=future.status == "error")
            return coming.result()
        finally:
            future.release()

    def _explained(self, error: BaseException, *, in_task: bool) -> BaseException:
        if isinstance(error, distributed.KilledWorker):
            return InputError(
                "Dask's workers keep dying, perhaps for lack of memory. Try smaller batches."
            )
        if isinstance(error, ImportError):
            self._look()  # The worker may have joined since the last look.
            self.check_workers()
            return InputError(f"A Dask worker cannot load the work ({error}). {_SAME}")
        if in_task:
            return error
        self._look()
        if isinstance(error, futures.CancelledError | OSError):
            return InputError(
                f"The Dask scheduler at {self._address} has dropped the work, perhaps because it "
                "was restarted. Run again."
            )
        return error

    def _look(self) -> None:
        client = self._client
        if client.status != "running":
            raise self._scheduler_lost()
        asked = started(lambda: client.sync(client.scheduler.identity, n_workers=-1))
        if not futures.wait([asked], _LOST_SECONDS).done or asked.exception():
            raise self._scheduler_lost()
        workers = asked.result()["workers"]
        self._looked = time.monotonic()
        self.threads = sum(worker["nthreads"] for worker in workers.values())
        # A worker that is frozen or cut off stays on the scheduler's list for minutes.
        heartbeats = {address: worker["last_seen"] for address, worker in workers.items()}
        if heartbeats.items() - self._heartbeats.items():
            self._heard = _served[client] = self._looked
            self._had_workers, self._told = True, False
        self._heartbeats = heartbeats

    def _check_silence(self) -> None:
        limit = _LOST_SECONDS if self._had_workers else _FIRST_WORKER_SECONDS
        cluster = f"The Dask cluster at {self._address}"
        if self._looked - self._heard > limit:
            _served.pop(self._client, None)
            state = "has lost all its workers" if self._had_workers else "has no workers"
            raise InputError(
                f"{cluster} {state}, and none came in {limit:g} seconds. Start some, and run again."
            )
        if not self.threads and not self._told:
            self._told = True
            notice = f"{cluster} has no workers now. Waiting up to {limit:g} seconds for one."
            print(notice, file=sys.stderr)

    def _on_workers(self, name: str) -> dict[str, Any]:
        """What `name` is on each worker, or its ImportError. Python alone is needed there."""
        answers = self._run_on_workers(pkgutil.resolve_name, name).items()
        return {worker: each for worker, each in answers if isinstance(each, str | ImportError)}

    def _run_on_workers(self, function: Callable[[Any], Any], argument: Any) -> dict[str, Any]:
        """Each worker's result or error. There are none if they do not all answer in time."""
        asked = started(lambda: self._client.run(function, argument, on_error="return"))
        if not futures.wait([asked], _VERSIONS_SECONDS).done or asked.exception():
            return {}
        return dict(asked.result())

    def _scheduler_lost(self) -> InputError:
        if self._address is None:
            return InputError("The Dask client is closed. Make a new one.")
        return InputError(
            f"The Dask scheduler at {self._address} no longer answers. "
            "Check that it is running, and run again."
        )
