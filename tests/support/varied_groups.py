"""Simulated groups of every kind that the life analysis tells apart, and a check of their intervals."""

import numpy as np
import polars as pl

from fleetrel.base.lives import conform_to_schema

# Each draws so many lives, with a typical one near 1,000.
LIVES = {
    "constant": lambda rng, size: rng.exponential(1000, size),
    "wearing": lambda rng, size: 1000 * rng.weibull(rng.uniform(1.2, 5), size),
    "early": lambda rng, size: 1000 * rng.weibull(rng.uniform(0.4, 0.9), size),
    "lognormal": lambda rng, size: rng.lognormal(6.5, rng.uniform(0.3, 1.5), size),
    "defective": lambda rng, size: np.where(rng.random(size) < 0.07, 100 * rng.weibull(1.5, size), 1e9),
    "weak": lambda rng, size: np.where(
        rng.random(size) < 0.2, rng.exponential(20, size), 1000 * rng.weibull(4, size)
    ),
    "bathtub": lambda rng, size: np.minimum(9000 * rng.weibull(0.5, size), 1000 * rng.weibull(5, size)),
}


def varied_groups(seed, count):
    """A table of lives with `count` fleets, of unlike laws, sizes and ways of keeping records."""
    rng, frames = np.random.default_rng(seed), []
    for number in range(count):
        law, records = rng.choice(list(LIVES)), rng.choice(list(_RECORDS))
        life = LIVES[law](rng, rng.choice([3, 6, 12, 30, 100, 400])) + 1e-6
        end = rng.choice([100, 1000, 4000]) * rng.uniform(0.2, 1, len(life))
        frame = pl.DataFrame({"lower": np.minimum(life, end), "upper": np.where(life < end, life, np.nan)})
        frame = _RECORDS[records](frame.fill_nan(None), rng)
        frames.append(conform_to_schema(frame.with_columns(fleet=pl.lit(f"{law} {records} {number}"))))
    return pl.concat(frames).with_columns(time_unit=pl.lit("hours"))


def _inspected(frame, _):
    start = (pl.col("upper") / 50).floor() * 50
    return frame.with_columns(lower=pl.coalesce(start, "lower"), upper=start + 50)


def _late(frame, rng):
    return frame.with_columns(entry=rng.uniform(10, 80, len(frame))).filter(pl.col("lower") > pl.col("entry"))


def _with_modes(frame, _):
    mode = (
        pl.when(pl.col("upper") < 200).then(pl.lit("crack")).when(pl.col("upper") >= 200).then(pl.lit("wear"))
    )
    return frame.with_columns(mode=mode)


def _repaired(frame, _):
    """Put the lives end to end, on a new machine after each suspension."""
    unit = pl.col("upper").is_null().cum_sum().shift(fill_value=0).cast(pl.String)
    return frame.with_columns(unit=unit).with_columns(unit_age=pl.col("lower").cum_sum().over("unit"))


def _rounded(frame, _):
    return frame.select((pl.col("lower", "upper") / 200).ceil() * 200)


_RECORDS = {
    "exact": lambda frame, _: frame,
    "inspected": _inspected,
    "late": _late,
    "modes": _with_modes,
    "repaired": _repaired,
    "rounded": _rounded,
}


def intervals(data, path=""):
    """Yield the path, estimate, lower and upper bound of everything in some JSON that has them."""
    if isinstance(data, list | tuple):
        for item in data:
            yield from intervals(item, path)
    elif isinstance(data, dict):
        if {"lower", "upper"} <= data.keys() and not path.endswith("classes"):
            row = data.get("value", data.get("expected")), data["lower"], data["upper"]
            if isinstance(row[0], list | tuple):
                yield from ((path, *each) for each in (zip(*row, strict=True) if row[1] else ()))
            elif row[0] is not None:
                yield path, *row
        for key, item in data.items():
            yield from intervals(item, f"{path}.{key}")
