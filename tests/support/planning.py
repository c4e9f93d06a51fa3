"""Small fleets for the planning tests, and the way from lives to a plan."""

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.lives import conform
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import Fit
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups


def watched(lives, ages, **columns):
    """Units with these lives, each watched up to its age. Further columns may be single values."""
    lives, ages = np.broadcast_arrays(np.asarray(lives, float), np.asarray(ages, float))
    frame = pl.DataFrame({"lower": np.minimum(lives, ages), "upper": np.where(lives <= ages, lives, np.nan)})
    extra = {name: pl.Series(each) if np.ndim(each) else pl.lit(each) for name, each in columns.items()}
    return conform(frame.fill_nan(None).with_columns(**extra))


def fleet(seed=0, units=300, shape=2.0, scale=1000.0, oldest=900.0, **columns):
    random = np.random.default_rng(seed)
    return watched(scale * random.weibull(shape, units), random.uniform(0, oldest, units), **columns)


def fitted(lives, *laws):
    return analyse_lives(lives, LifeOptions(laws or ("weibull",)))


def known(lives, law, trend="wear_out", **parameters):
    """The one group of `lives`, as if it followed this law exactly."""
    fit = Fit(status="ok", parameters=parameters, covariance=((0.0,) * len(parameters),) * len(parameters))
    return [replace(fitted(lives, "exponential")[0], best=law, fits={law: fit}, trend=trend)]


def plan(lives, groups=None, **options):
    [only] = plan_groups(lives, groups or fitted(lives), PlanningOptions(**options), 0.9)
    return only


def in_service(lives):
    return lives.filter("in_service")["lower"].to_numpy()
