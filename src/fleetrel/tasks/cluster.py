"""Fitting batches on a Dask cluster.

Workers run a plain function and not a Prefect task, which would have to reach the Prefect server:
the embedded one listens on this machine's loopback alone.
"""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import KilledWorker
from prefect_dask import DaskTaskRunner

from fleetrel.base.errors import InputError
from fleetrel.project.run import Run
from fleetrel.project.stages.fit import Batch, batch_lives, keep_batch
from fleetrel.project.stages.remote_fit import fit_packed, pack, unpack
from fleetrel.warehouse.errors import TransientError

_PATIENCE = 30  # seconds, for the scheduler and for a first worker
_AHEAD = 2  # batches in flight for each worker


class Cluster(ExitStack):
    def __init__(self, run: Run, address: str) -> None:
        super().__init__()
        self._run, self._address = run, address
        self._client: Any = None
        self._workers = 0
        self._waiting: list[Batch] = []
        self._sent: dict[str, Any] = {}

    def connect(self) -> int:
        """How many batches would keep the cluster busy."""
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.close()
        self._sent.clear()
        with self._reaching():
            runner = DaskTaskRunner(address=self._address, client_kwargs={"timeout": _PATIENCE})
            self._client = self.enter_context(runner).client
            self._client.wait_for_workers(1, timeout=_PATIENCE)
            self._workers = len(self._client.nthreads())
        return self._workers * _AHEAD

    def expect(self, batches: Sequence[Batch]) -> None:
        self._waiting = list(batches)

    def collect(self, batch: Batch) -> None:
        """The next batch's results. Dask itself gives the work of a lost worker to another."""
        if self._client is None:
            self.connect()
        self._run.say(f"Fitting {batch.label} on the cluster")
        with self._reaching():
            for each in self._waiting[: self._workers * _AHEAD]:
                if each.label not in self._sent:
                    packed = pack(batch_lives(self._run, each), self._run.plan.options)
                    self._sent[each.label] = self._client.submit(fit_packed, packed, pure=False)
            groups = unpack(self._result(self._sent[batch.label]))
        keep_batch(self._run, batch, groups)
        self._waiting.remove(batch)
        del self._sent[batch.label]

    def _result(self, future: Any) -> bytes:
        while True:
            try:
                return bytes(future.result(timeout=_PATIENCE))
            except TimeoutError:
                self._client.wait_for_workers(1, timeout=_PATIENCE)  # with none left it would wait for ever

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, CancelledError, KilledWorker) as error:
            self._client = None
            cause = f"the Dask cluster at {self._address} cannot do the work ({error})"
            raise TransientError(cause, "Check its scheduler and workers, and their memory.") from error
        except (ImportError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and "deserialization" not in str(error):
                raise
            remedy = "Install this release of fleetrel[dask] on the scheduler and on every worker."
            raise InputError(f"the Dask cluster at {self._address} cannot load fleetrel", remedy) from error
        except ValueError as error:
            if self._client is not None:
                raise
            cause = f"'{self._address}' is not the address of a Dask scheduler"
            raise InputError(cause, "Write it as tcp://host:8786.") from error
