"""What a fit maximises: each likelihood as a function of the predictor, cell by cell."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import AGE_LIMITS, Message, Option
from mortxl.core.special import expit, log_factorial, logit, poisson_deviance, xlogy
from mortxl.models.data.counts import refuse_cells
from mortxl.models.data.experience import Experience
from mortxl.models.model import Link

_POISSON = Option("method", "poisson")


def to_rate(eta: Floats, link: Link) -> Floats:
    """m under the log link, q under the logit."""
    rate: Floats = np.exp(eta) if link == "log" else expit(eta)
    return rate


def to_predictor(rate: Floats, link: Link) -> Floats:
    eta: Floats = np.log(rate) if link == "log" else logit(rate)
    return eta


class Likelihood(Protocol):
    weights: Floats

    def rough(self) -> tuple[Floats, Floats]:
        """The data on the predictor's scale, and their precision: enough for a start."""

    def terms(self, eta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood less constants; by cell, its slope in eta and minus its curvature."""

    def score(self, eta: Floats) -> Floats:
        """The slope alone. It may write over eta."""
        return self.terms(eta)[1]

    def statistics(self, eta: Floats) -> dict[str, float]: ...


@dataclass(eq=False)
class _Counts(Likelihood):
    deaths: Floats
    exposure: Floats
    weights: Floats

    def __post_init__(self) -> None:
        self.weighted = self.weights * self.deaths, self.weights * self.exposure

    @abstractmethod
    def measures(self, eta: Floats, deaths: Floats, exposure: Floats) -> dict[str, Floats]:
        """Each of these cells' deviance, loglik and Pearson's chi-squared, before its weight."""

    def statistics(self, eta: Floats) -> dict[str, float]:
        used = self.weights > 0
        weights, cells = self.weights[used], (eta[used], self.deaths[used], self.exposure[used])
        return {name: _total(weights, each) for name, each in self.measures(*cells).items()}

    def residuals(self, eta: Floats, measure: str) -> Floats:
        """The signed root of each cell's weighted deviance or chi-squared."""
        cells = eta.ravel(), self.deaths.ravel(), self.exposure.ravel()
        squares = self.weights * self.measures(*cells)[measure].reshape(eta.shape)
        return np.copysign(np.sqrt(np.maximum(squares, 0)), self.terms(eta)[1])


@dataclass(eq=False)
class Poisson(_Counts):
    """Deaths ~ Poisson(central exposure x mu), with mu = m, or -ln(1 - q) under the logit.

    Under the log link an offset is a factor of the exposure.
    """

    link: Link = "log"

    def _force(self, eta: Floats) -> Floats:
        return np.exp(eta) if self.link == "log" else np.logaddexp(0.0, eta)

    def rough(self) -> tuple[Floats, Floats]:
        force = (self.deaths + 0.5) / (self.exposure + 0.5)
        eta = np.log(force if self.link == "log" else np.expm1(np.minimum(force, 5.0)))
        return eta, self.weights * (self.deaths + 0.5)

    def terms(self, eta: Floats) -> tuple[float, Floats, Floats]:
        deaths, exposure = self.weighted
        force = self._force(eta)
        expected, total = exposure * force, _total(exposure, force)
        if self.link == "log":
            return _total(deaths, eta) - total, deaths - expected, expected
        qx = expit(eta)
        excess = deaths / force - exposure
        information = deaths * (qx / force) ** 2 - excess * qx * (1 - qx)
        return _total(deaths, np.log(force)) - total, excess * qx, information

    def score(self, eta: Floats) -> Floats:
        if self.link != "log":
            return super().score(eta)
        deaths, exposure = self.weighted
        np.exp(eta, out=eta)
        eta *= exposure
        return np.subtract(deaths, eta, out=eta)

    def measures(self, eta: Floats, deaths: Floats, exposure: Floats) -> dict[str, Floats]:
        expected = exposure * self._force(eta)
        return {
            "deviance": poisson_deviance(deaths, expected),
            "loglik": deaths * np.log(expected) - expected - log_factorial(deaths),
            "pearson": (deaths - expected) ** 2 / expected,
        }


@dataclass(eq=False)
class Binomial(_Counts):
    """Deaths ~ Binomial(initial exposure, q), on logit q."""

    def rough(self) -> tuple[Floats, Floats]:
        died, lived = self.deaths + 0.5, np.maximum(self.exposure - self.deaths, 0) + 0.5
        return np.log(died / lived), self.weights * died * lived / (died + lived)

    def terms(self, eta: Floats) -> tuple[float, Floats, Floats]:
        deaths, exposure = self.weighted
        odds = np.exp(eta)
        lives_per_survivor = 1 + odds
        expected = exposure * odds / lives_per_survivor
        value = _total(deaths, eta) - _total(exposure, np.log1p(odds))
        return value, deaths - expected, expected / lives_per_survivor

    def score(self, eta: Floats) -> Floats:
        deaths, exposure = self.weighted
        score: Floats = deaths - exposure / (1 + np.exp(-eta))
        return score

    def measures(self, eta: Floats, deaths: Floats, exposure: Floats) -> dict[str, Floats]:
        odds = np.exp(eta)
        lived, survivors = exposure - deaths, exposure / (1 + odds)
        expected = survivors * odds
        # StMoMo rounds inside the binomial coefficient, and so do we, to give the same AIC.
        n, k = np.rint(exposure), np.rint(deaths)
        choose = np.array([1.0, -1, -1]) @ log_factorial(np.array([n, k, n - k]))
        return {
            "deviance": 2 * (xlogy(deaths, deaths / expected) + xlogy(lived, lived / survivors)),
            "loglik": deaths * eta - exposure * np.log1p(odds) + choose,
            "pearson": (deaths - expected) ** 2 / expected * (1 + odds),
        }


@dataclass(eq=False)
class LeastSquares(Likelihood):
    """Squared error in the log or logit of observed rates, which is 0 where the weight is."""

    observed: Floats
    weights: Floats

    def rough(self) -> tuple[Floats, Floats]:
        return self.observed, self.weights

    def terms(self, eta: Floats) -> tuple[float, Floats, Floats]:
        score = self.weights * (self.observed - eta)
        return -float(np.vdot(score, self.observed - eta)) / 2, score, self.weights

    def statistics(self, eta: Floats) -> dict[str, float]:
        used = self.weights > 0
        return {"rss": _total(self.weights[used], (self.observed - eta)[used] ** 2)}


def _total(weights: Floats, cells: Floats) -> float:
    return float(weights.ravel().dot(cells.ravel()))


def count_likelihood(experience: Experience, binomial: bool, link: Link) -> _Counts:
    deaths, central = experience.counts()
    if not binomial:
        return Poisson(deaths, central, experience.weights, link)
    initial = central + deaths / 2
    wrong = (experience.weights > 0) & (deaths > initial)
    fix = "Lower ", Option("to_age"), ", or use ", _POISSON, "."
    refuse_cells(experience.rates, wrong, "Deaths exceed the initial exposure", *fix)
    return Binomial(deaths, initial, experience.weights)


def likelihood_of(
    experience: Experience, method: str, link: Link, crude: Callable[[Experience], Floats]
) -> Likelihood:
    """Poisson, binomial, or else least squares on the `crude` rates of the link's kind."""
    if method in ("poisson", "binomial"):
        return count_likelihood(experience, method == "binomial", link)
    rates, weights, observed = experience.rates, experience.weights, crude(experience)
    used = weights > 0
    why = Message(Option("method", method), f" takes the {link} of each rate.")
    others = Message("Use ", _POISSON, " with deaths and exposure, narrow ", AGE_LIMITS)
    advice = Message(others, ", or blank such cells. ", why)
    refuse_cells(rates, used & (observed == 0), "The rate is zero", advice)
    certain = observed >= (np.inf if link == "log" else 1)
    refuse_cells(rates, used & certain, "q is 1", advice)
    return LeastSquares(to_predictor(np.where(used, observed, 0.5), link) * used, weights)
