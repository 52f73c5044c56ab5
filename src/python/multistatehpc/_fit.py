"""Fits a model to a data frame."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _predict
from ._engine import MultistateError, MultistateWarning, warn
from ._model import Specification, specify

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NewData = pd.DataFrame | Mapping[str, Any] | None


def fit(
    data: pd.DataFrame,
    *,
    subject: str | None = None,
    time: str | None = None,
    state: str | None = None,
    transitions: Iterable[str] | Mapping[str, object] | None = None,
    covariates: str | Iterable[str] | Mapping[str, Any] | None = None,
    exact: object = None,
    threads: int | None = None,
    **keys: object,
) -> "Fit":
    """Fits a multistate model to states seen at visits, by maximum likelihood.

    Rows may be in any order. Rates need no starting values, and are for covariates of 0. What is left out because of a
    missing value is counted in a warning. Times that are dates count in years from each subject's first row, unless
    `dates={"from": "birth_date", "unit": "days"}` or a part of it says otherwise. Time differences are in days.

    Args:
        data: A row for each visit. The first category of a categorical column is its reference.
        subject, time, state: The names of those columns, if they are not called so.
        transitions: The moves that can happen, as in `["1->2", "2->3"]`. A dict gives each its own keys, as in
            `{"1->2": {"hazard": "weibull"}, "2->3": {}}`.
        covariates: Terms for every transition, such as `["sex*age", "log(dose)"]`, or a dict of them by transition.
        exact: The absorbing states whose time of entry is known, or `"all"`.
        threads: How many threads may work. The default is one for each core.
        **keys: Any other key of an experiment's sample, analysis, model or transitions, such as
            `censored={99: [1, 2]}`, `hazard="weibull"`, `cluster="site"` or `design="follow_up"`.
    """
    keys = {"transitions": transitions, "covariates": covariates, "exact": exact, **keys}
    return Fit(specify(data, {"subject": subject, "time": time, "state": state}, keys, threads))


class Fit:
    """A fitted model, as `fit` returns it. It can be pickled.

    Coefficients are on the log scale. They are labelled by target and term, as in "1->2:sexM", and a band of time adds
    its start, as in "1->2:log_rate@5". One that the data cannot determine is NaN.

    Attributes:
        estimates: A row for each coefficient, with its standard error, interval and p-value.
        tables: Every table of the fit, such as those that `checks` asks for.
        log_likelihood: At the maximum.
        nobs: The number of subjects that were used.
        status, message: How the fit ended: "converged", or else why not.
        level: The coverage of the intervals.
        warnings: The warnings that were given.
    """

    def __init__(self, model: Specification) -> None:
        self._model = model
        self._outcome = model.run()
        self.tables = self._outcome.tables
        self.warnings = self._outcome.warnings
        self.estimates = self.tables["estimates"]
        about = self.tables["fits"].iloc[0]
        self.log_likelihood = float(about["log_likelihood"])
        self.nobs = int(about["subjects"])
        self.status = str(about["status"])
        self.message = "" if pd.isna(about["message"]) else str(about["message"])
        self.level = float(model.keys.get("level", 0.95))

    @property
    def params(self) -> "pd.Series[float]":
        """The coefficients, by label."""
        return self.estimates["estimate"].set_axis(labels_of(self.estimates))

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the coefficients, with their labels on both sides."""
        if (table := self.tables.get("covariance")) is None:
            raise MultistateError("This fit has no covariance matrix.")
        matrix = pd.DataFrame(table.iloc[:, -len(table) :].to_numpy(dtype=float), labels_of(table), labels_of(table))
        return matrix.reindex(index=self.params.index, columns=self.params.index)

    @property
    def n_parameters(self) -> int:
        """The number of free parameters."""
        if "model_fit" in self.tables:
            return int(self.tables["model_fit"]["parameters"].iloc[0])
        # Some methods also have rows for sums of their parameters, which must not be counted.
        errors = self.estimates["std_error"].to_numpy(dtype=float)
        known = np.flatnonzero(errors > 0)
        correlation = self.covariance.to_numpy()[np.ix_(known, known)] / np.outer(errors[known], errors[known])
        if np.isnan(correlation).any():
            raise MultistateError("This fit is of several models, so it has no one number of parameters.")
        return int(np.linalg.matrix_rank(correlation, tol=1e-9)) if len(known) else 0

    @property
    def aic(self) -> float:
        """Akaike's information criterion, which does not hold with weights."""
        if "weights" in self._model.keys or math.isnan(self.log_likelihood):
            return math.nan
        return 2 * (self.n_parameters - self.log_likelihood)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with subjects as its observations."""
        return math.nan if math.isnan(self.aic) else self.aic + self.n_parameters * (math.log(self.nobs) - 2)

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """Intervals of the kind that the fit asked for. A level other than its own has the model fitted again."""
        rows = self.estimates
        if level not in (None, self.level):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MultistateWarning)
                rows = self._model.run(level=level).tables["estimates"]
        return rows[["conf_low", "conf_high"]].set_axis(labels_of(rows))

    def predict(
        self,
        newdata: NewData = None,
        times: float | Iterable[float] | None = None,
        quantities: str | Iterable[str] = "occupancy",
        *,
        level: float | None = None,
        **keys: object,
    ) -> pd.DataFrame:
        """What follows from the fit, with intervals: by default, the chance of being in each state at each time.

        Args:
            newdata: A row for each set of covariates. The result has its index, repeated.
            times: The times to predict for. For "occupancy", the default spans those of the data.
            quantities: Such as "transition_probability", "hazard", "sojourn", "stay" or "life_expectancy".
            level: The coverage of the intervals.
            **keys: Any other key of an experiment's `predict`, such as `s=60`, or `from_=2` for `from`. With
                `contrast`, the result holds the contrasts.
        """
        if times is None and isinstance(quantities, str) and quantities == "occupancy":
            times = self._times(keys, 11)
        keys = {name.rstrip("_"): value for name, value in {**keys, "times": times}.items() if value is not None}
        if isinstance(newdata, Mapping):
            newdata = pd.DataFrame([newdata] if all(np.ndim(one) == 0 for one in newdata.values()) else dict(newdata))
        keys["quantities"] = quantities
        return _predict.predict(self._model, self._outcome, newdata, keys, self.level if level is None else level)

    def plot(
        self,
        newdata: NewData = None,
        times: Iterable[float] | None = None,
        quantities: str | Iterable[str] = "occupancy",
        *,
        level: float | None = None,
        **keys: object,
    ) -> "Figure":
        """Draws what `predict` gives, with a panel for each target. It needs matplotlib."""
        times = self._times(keys, 51) if times is None else times
        return _predict.plot(self.predict(newdata, times, quantities, level=level, **keys))

    def summary(self) -> pd.DataFrame:
        """The estimates by label, with their exponentials: rates and hazard ratios, for terms that are logs."""
        table = self.estimates.set_axis(self.params.index)
        table = table[["estimate", "std_error", "conf_low", "conf_high", "p_value"]]
        return table.join(table[["estimate", "conf_low", "conf_high"]].apply(np.exp).add_prefix("exp_"))

    def __repr__(self) -> str:
        table = self.estimates.drop(columns="status").dropna(axis="columns", how="all").to_string(index=False)
        likelihood = "" if math.isnan(self.log_likelihood) else f"; log-likelihood {self.log_likelihood:.2f}"
        aic = f"; AIC {self.aic:.2f}" if "model_fit" in self.tables and not math.isnan(self.aic) else ""
        ending = "" if self.status == "converged" else f"\nStatus {self.status}: {self.message}"
        return f"{table}\n\n{self.nobs} subjects{likelihood}{aic}{ending}"

    def _times(self, keys: Mapping[str, Any], count: int) -> list[float]:
        start = float(np.max(keys.get("s", self._model.keys.get("origin", 0))))
        return [float(time) for time in np.linspace(start, self._model.last_time(), count)]


def labels_of(rows: pd.DataFrame) -> list[str]:
    return [
        f"{target}:{term}" + ("" if math.isnan(time) else f"@{time:.15g}")
        for target, term, time in zip(rows["target"], rows["term"], rows["time"], strict=True)
    ]


def anova(*fits: Fit) -> pd.DataFrame:
    """Tests each of some nested fits against the one before it, by the likelihood ratio."""
    if len(fits) <= 1:
        raise MultistateError("anova compares two or more fits, as in anova(smaller, larger).")
    if any({"weights", "cluster"} & set(one._model.keys) for one in fits):
        raise MultistateError("The likelihood-ratio test does not hold with 'weights' or 'cluster'.")
    if len({(one.nobs, 0 if one._model.data is None else len(one._model.data)) for one in fits}) > 1:
        raise MultistateError("The models were not fitted to the same subjects. Leave out those with missing values.")
    tests = [(math.nan, math.nan, math.nan)]
    for pair in itertools.pairwise(fits):
        small, large = sorted(pair, key=lambda one: one.n_parameters)
        check_nesting(small, large)
        freedom = large.n_parameters - small.n_parameters
        statistic = 2 * (large.log_likelihood - small.log_likelihood) if freedom else math.nan
        tests.append((statistic, freedom, chi_squared_tail(statistic, freedom)))
    rows = [(one.n_parameters, one.log_likelihood, one.aic, *test) for one, test in zip(fits, tests, strict=True)]
    return pd.DataFrame(rows, columns=["parameters", "log_likelihood", "aic", "statistic", "df", "p_value"])


def check_nesting(small: Fit, large: Fit) -> None:
    phases = [sum(int(count) - 1 for count in one._model.keys.get("phases", {}).values()) for one in (small, large)]
    known = parts_of(large)
    if phases[0] != phases[1]:
        warn("The models differ in their phases, so the likelihood ratio is not chi-squared. Compare them by AIC.")
    elif lacking := [name for name in parts_of(small) if name not in known and ":log_" not in name]:
        warn(f"The models may not be nested: the larger one lacks {lacking[0]}.")


def parts_of(one: Fit) -> list[str]:
    """The terms and inner knots of a fit. A lognormal's meanlog is a generalised gamma's mu."""
    names = [name.replace(":meanlog", ":mu") for name in one.params.index]
    if (knots := one.tables.get("knots")) is not None:
        inner = knots[knots["target"].duplicated() & knots["target"].duplicated(keep="last")]
        names += [f"the knot of {row['target']} at {row['time']:.6g}" for row in inner.to_dict("records")]
    return names


def chi_squared_tail(x: float, freedom: int) -> float:
    """Q(k/2, x/2), from Q(1/2, h) = erfc(sqrt h) by Q(a + 1, h) = Q(a, h) + h^a exp(-h) / Gamma(a + 1)."""
    if not x > 0:
        return math.nan if math.isnan(x) else 1
    h = x / 2
    steps = (math.exp(k / 2 * math.log(h) - h - math.lgamma(k / 2 + 1)) for k in range(freedom % 2, freedom, 2))
    return (math.erfc(math.sqrt(h)) if freedom % 2 else 0) + math.fsum(steps)
