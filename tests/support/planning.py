"""Small fleets for the planning tests, and the way from lives to a plan."""

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.lives import conform_to_schema
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import Fit
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups


def censored_lives(lives, ages, **columns):
    """Build a table of units with these true lives, each seen up to its age. `columns` may be scalars."""
    lives, ages = np.broadcast_arrays(np.asarray(lives, float), np.asarray(ages, float))
    frame = pl.DataFrame({"lower": np.minimum(lives, ages), "upper": np.where(lives <= ages, lives, np.nan)})
    extra = {name: pl.Series(each) if np.ndim(each) else pl.lit(each) for name, each in columns.items()}
    return conform_to_schema(frame.fill_nan(None).with_columns(**extra))


def weibull_fleet(seed=0, units=300, shape=2.0, scale=1000.0, oldest=900.0, **columns):
    """Simulate a fleet with Weibull lives, whose units have reached ages from 0 to `oldest`."""
    random = np.random.default_rng(seed)
    return censored_lives(scale * random.weibull(shape, units), random.uniform(0, oldest, units), **columns)


def fit_groups(lives, *laws):
    """Fit these laws, or Weibull's alone, to each group."""
    return analyse_lives(lives, LifeOptions(laws or ("weibull",)))


def with_exact_law(lives, law, trend="wear_out", **parameters):
    """Return the one group of `lives`, in a list, as if it followed this law with no error of fit."""
    fit = Fit(status="ok", parameters=parameters, covariance=((0.0,) * len(parameters),) * len(parameters))
    return [replace(fit_groups(lives, "exponential")[0], best=law, fits={law: fit}, trend=trend)]


def plan_group(lives, groups=None, **options):
    """Plan the one group of `lives` at 90% confidence, from a Weibull fit unless `groups` is given."""
    [only] = plan_groups(lives, groups or fit_groups(lives), PlanningOptions(**options), 0.9)
    return only


def ages_in_service(lives):
    return lives.filter("in_service")["lower"].to_numpy()
