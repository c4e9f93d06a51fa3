"""Digests that tell whether a source or a group is as it was, and so need not be worked on again."""

import hashlib
import os
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path

import msgspec
import polars as pl
from msgspec.structs import replace

import fleetrel
from fleetrel.analysis.options import Options
from fleetrel.base.lives import COVARIATE, GROUP, SCHEMA
from fleetrel.project.file_ready import Stamp, stamp
from fleetrel.records.formats.decoding import read_whole
from fleetrel.records.formats.opening import reading
from fleetrel.records.source import MAX_FILES, PATH_KEYS, Source, expand

_LIBRARIES = ("numpy", "scipy", "polars", "duckdb", "great-expectations", "prefect")
_ORIGIN = ("source", "file", "line")


def digest(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts, order="deterministic")).hexdigest()[:32]


@cache
def versions() -> dict[str, str]:
    return {"fleetrel": fleetrel.__version__} | {name: version(name) for name in _LIBRARIES}


@cache
def code_fingerprint() -> str:
    """A digest of the installed package. A version number would miss a fix installed from git."""
    return folder_fingerprint(Path(fleetrel.__file__).parent)


def folder_fingerprint(folder: Path) -> str:
    """A digest of the names and contents of every file under `folder`, bar bytecode and hidden files.

    There is no list of the files that matter, because such a list goes stale when one is moved or added.
    """
    contents = {}
    for path in folder.rglob("*"):
        name = path.relative_to(folder)
        if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in name.parts):
            # Git on Windows changes line ends, and a worker there must still match.
            contents[name.as_posix()] = path.read_bytes().replace(b"\r\n", b"\n")
    return digest(contents)


def file_hash(path: Path) -> str:
    return _hash(path, stamp(path))


def content_print(source: Source) -> str:
    """Of the bytes and how they are read, whatever the files and the source are called."""
    hashes = [[file_hash(path) for path in expand(getattr(source, key))] for key in PATH_KEYS]
    return digest(replace(source, name="", **dict.fromkeys(PATH_KEYS, ())), hashes)


def source_print(source: Source) -> str:
    names = [os.fsencode(path.name) for key in PATH_KEYS for path in expand(getattr(source, key))]
    return digest(content_print(source), source.name, names, code_fingerprint())


def group_prints(lives: pl.DataFrame) -> pl.DataFrame:
    """A row a group, in order: `rows` are its places in the table, and `print` ignores their order."""
    content = pl.struct(name for name in SCHEMA if name not in (*GROUP, *_ORIGIN))

    def hashed(seed: int) -> pl.Expr:
        row = content.hash(seed)
        for name in sorted(name for name in lives.columns if name.startswith(COVARIATE)):
            # A covariate of another source is null here, and must leave the print alone.
            value = pl.nth(lives.columns.index(name))
            row = (
                pl.when(value.is_null())
                .then(row)
                .otherwise(pl.struct(a=row, b=value, c=pl.lit(name)).hash(seed))
            )
        return row

    sums = [
        part.select(*GROUP, a=hashed(1), b=hashed(2))
        .with_row_index("rows", offset=index * 500_000)
        .group_by(GROUP)
        .agg("rows", pl.col("a", "b").sum())
        for index, part in enumerate(lives.iter_slices(500_000) if len(lives) else [lives])
    ]
    whole = pl.concat(sums).group_by(GROUP).agg(pl.col("rows").explode(), pl.col("a", "b").sum())
    return whole.sort(GROUP).select(*GROUP, "rows", print=pl.format("{}-{}", "a", "b"))


def group_keys(prints: pl.DataFrame, options: Options) -> list[str]:
    """Of each group's rows, the settings that bear on it, and the code."""
    groups: Sequence[tuple[str, str]] = prints.select(GROUP).rows()
    shared = replace(options, charts=0, planning=replace(options.planning, costs=()))
    common = digest(shared, code_fingerprint(), [versions()[name] for name in ("numpy", "scipy", "polars")])
    costs = [each and (each.planned, each.unplanned) for each in options.planning.costs_of(groups)]
    return [digest(common, *each) for each in zip(groups, prints["print"], costs, strict=True)]


@lru_cache(maxsize=MAX_FILES)
def _hash(path: Path, _: Stamp) -> str:
    with reading(path):
        return hashlib.sha256(read_whole(path)).hexdigest()
