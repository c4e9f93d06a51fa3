"""Laws and likelihoods written plainly with SciPy, and simulated fleets to try them on."""

import numpy as np
import polars as pl
from scipy import optimize, stats


class ReferenceChalabi:
    """Chalabi's law by the paper's formulas, with the method names of a SciPy law."""

    def __init__(self, rate, alpha, beta, location=0.0):
        self.rate, self.alpha, self.beta, self.location = rate, alpha, beta, location

    def logsf(self, t):
        t = np.maximum(np.asarray(t, float) - self.location, 0)
        return self.rate / self.beta * (self.alpha - 1) * np.expm1(-self.beta * t) - self.rate * t

    def logpdf(self, t):
        hazard = self.rate * (1 + (self.alpha - 1) * np.exp(-self.beta * (t - self.location)))
        return np.log(np.where(t >= self.location, hazard, 0)) + self.logsf(t)


class ReferenceDefective:
    """The defective Weibull law, with the method names of a SciPy law."""

    def __init__(self, shape, scale, fraction):
        self.shape, self.scale, self.fraction = shape, scale, fraction

    def logsf(self, t):
        return np.log(1 - self.fraction + self.fraction * stats.weibull_min.sf(t, self.shape, 0, self.scale))

    def logpdf(self, t):
        return np.log(self.fraction) + stats.weibull_min.logpdf(t, self.shape, 0, self.scale)


class ReferenceMixture:
    """A mixture of two Weibull laws, with the method names of a SciPy law."""

    def __init__(self, fraction, shape1, scale1, shape2, scale2):
        self.parts = (fraction, shape1, scale1), (1 - fraction, shape2, scale2)

    def logsf(self, t):
        return np.log(
            sum(share * stats.weibull_min.sf(t, shape, 0, scale) for share, shape, scale in self.parts)
        )

    def logpdf(self, t):
        return np.log(
            sum(share * stats.weibull_min.pdf(t, shape, 0, scale) for share, shape, scale in self.parts)
        )


class ReferenceShortestLife:
    """The shortest of several Weibull lives, given shape1, scale1, shape2 and so on."""

    def __init__(self, *values, **named):
        values = [*values, *named.values()]
        self.parts = list(zip(values[::2], values[1::2], strict=True))

    def logsf(self, t):
        return sum(stats.weibull_min.logsf(t, shape, 0, scale) for shape, scale in self.parts)

    def logpdf(self, t):
        return np.log(
            sum(shape / scale * (t / scale) ** (shape - 1) for shape, scale in self.parts)
        ) + self.logsf(t)


class ScipyLaw:
    """A SciPy law with its arguments; SciPy's own freezing takes a millisecond."""

    def __init__(self, law, *arguments):
        self.law, self.arguments = law, arguments

    def __getattr__(self, name):
        return lambda *ages: getattr(self.law, name)(*ages, *self.arguments)


REFERENCE = {
    "exponential": lambda rate: ScipyLaw(stats.expon, 0, 1 / rate),
    "weibull": lambda shape, scale: ScipyLaw(stats.weibull_min, shape, 0, scale),
    "weibull3": lambda shape, scale, location: ScipyLaw(stats.weibull_min, shape, location, scale),
    "lognormal": lambda mu, sigma: ScipyLaw(stats.lognorm, sigma, 0, np.exp(mu)),
    "loglogistic": lambda shape, scale: ScipyLaw(stats.fisk, shape, 0, scale),
    "gamma": lambda shape, scale: ScipyLaw(stats.gamma, shape, 0, scale),
    "normal": lambda mu, sigma: ScipyLaw(stats.norm, mu, sigma),
    "chalabi": ReferenceChalabi,
    "chalabi4": ReferenceChalabi,
    "weibull_defective": ReferenceDefective,
}


COMPOSITE_REFERENCE = {
    "weibull_mixture": ReferenceMixture,
    "bathtub": ReferenceShortestLife,
    "competing_modes": ReferenceShortestLife,
}


def log_likelihood(name, frame):
    """The log-likelihood as a function of the law's parameters, for a frame like `simulated_lives`."""
    entry, lower, upper, count = (frame[column].to_numpy() for column in ("entry", "lower", "upper", "count"))
    exact, span = lower == upper, lower < upper

    def value(*parameters):
        with np.errstate(all="ignore"):
            law = (REFERENCE | COMPOSITE_REFERENCE)[name](*parameters)
            at_entry, terms, at_upper = law.logsf(np.nan_to_num([entry, lower, upper]))
            terms = np.where(lower > 0, terms, 0.0)
            terms[span] += np.log(-np.expm1(at_upper - terms))[span]
            terms[exact] = law.logpdf(lower[exact])
            total = count @ (terms - np.where(entry > 0, at_entry, 0.0))
        return total if np.isfinite(total) else -1e300

    return value


def nelder_mead_maximum(value, start, evaluations=400):
    """The highest value that Nelder and Mead's search finds from `start`."""
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": evaluations}
    return -optimize.minimize(lambda x: -value(x), start, method="Nelder-Mead", options=options).fun


def simulated_lives(rng, size=60, shape=1.7, *, late=False, intervals=0.0, watched=1.5):
    """Weibull lives of scale 1,000; `intervals` is the share of failures known only roughly."""
    entry = rng.uniform(0, 700, size) * (rng.random(size) < 0.7) if late else np.zeros(size)
    life = 1000 * ((entry / 1000) ** shape + rng.exponential(size=size)) ** (1 / shape)
    end = entry + rng.uniform(0, 1000 * watched, size)
    rough, failed = rng.random(size) < intervals, life <= end
    lower = np.where(rough, np.maximum(life - rng.uniform(0, 300, size), entry), life)
    upper = np.where(rough, life + rng.uniform(0, 300, size), life)
    return pl.DataFrame(
        {
            "entry": entry,
            "lower": np.where(failed, lower, end),
            "upper": pl.Series(np.where(failed, upper, np.nan)).fill_nan(None),
            "count": rng.integers(1, 4, size),
        }
    )


def motors():
    """Girphanov's submersible motors, from table 3 of Chalabi's paper; days."""
    edges = 193.5 * np.arange(9)
    counts = [58, 62, 34, 17, 12, 6, 4, 4]
    return pl.DataFrame({"entry": 0.0, "lower": edges[:-1], "upper": edges[1:], "count": counts})
