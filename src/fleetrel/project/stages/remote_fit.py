"""A batch as it travels to a worker and back: plain bytes, so that workers need no disk and no warehouse."""

import io

import msgspec
import polars as pl

from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.analysis.results import Group
from fleetrel.base.errors import InputError
from fleetrel.project.fingerprints import code_fingerprint


def pack(lives: pl.DataFrame, options: Options) -> bytes:
    rows = lives.write_ipc(None, compression="lz4").getvalue()
    return msgspec.msgpack.encode((code_fingerprint(), options, rows))


def fit_packed(packed: bytes) -> bytes:
    """What a worker runs."""
    code, options, rows = msgspec.msgpack.decode(packed, type=tuple[str, msgspec.Raw, bytes])
    if code != code_fingerprint():
        raise InputError("a Dask worker has another release of fleetrel", "Install this one on every worker.")
    lives = pl.read_ipc(io.BytesIO(rows))
    return msgspec.msgpack.encode(analyse_groups(lives, msgspec.msgpack.decode(options, type=Options)))


def unpack(packed: bytes) -> list[Group]:
    return msgspec.msgpack.decode(packed, type=list[Group])
