"""Turns the arguments of `fit` into the keys and the data that the engine is given."""

import itertools
import re
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ._engine import MultistateError, call
from ._exchange import read_results, with_index

FIRST_DATE = "first date"
COVARIATE_KEYS = {"covariates", "accelerated", "misclassified_covariates", "initial_covariates"}
DAYS_IN = {"years": 365.25, "months": 365.25 / 12, "weeks": 7, "days": 1, "hours": 1 / 24}


@dataclass(frozen=True)
class Outcome:
    """The tables of one analysis, its warnings, and the text of its saved fit if it has one."""

    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    saved: str | None


@dataclass(frozen=True)
class Specification:
    """One analysis, which can be run again with some of its keys changed."""

    keys: dict[str, Any]
    data: pd.DataFrame | None
    threads: int | None

    def run(self, **changes: object) -> Outcome:
        with tempfile.TemporaryDirectory(prefix="multistate-") as folder:
            options = {"out": folder, "threads": self.threads, "quiet": True, "no_report": True}
            frames = {} if self.data is None else {"data": self.data}
            told = call("run", "experiment", {"fit": self.keys | changes}, frames, options)
            tables = {
                name.removeprefix("fit-"): table.drop(columns=["scenario", "replicate", "analysis"], errors="ignore")
                for name, table in read_results(Path(folder))[0].items()
            }
            saved = Path(folder, "fit-fit.json")
            return Outcome(tables, told.warnings, saved.read_text(encoding="utf-8") if saved.exists() else None)

    def variables(self) -> list[str]:
        """The names that the keys 'covariates' and 'strata' are made of."""
        strata = self.keys.get("strata", [])
        parts = [part for term in flatten(self.keys.get("covariates")) for part in term.split(":")]
        logged = [re.sub(r"^log\((.*)\)$", r"\1", part) for part in parts]
        return list(dict.fromkeys([*parts, *logged, *([strata] if isinstance(strata, str) else strata)]))

    def last_time(self) -> float:
        """The latest time in the data, on the model's scale."""
        data = pd.DataFrame() if self.data is None else self.data
        names = [self.keys["columns"].get(role, role) for role in ("time", "stop")]
        if not (found := [name for name in names if name in data]):
            raise MultistateError("Give the 'times' to predict for.")
        if "dates" not in self.keys:
            return float(data[found[0]].max())
        origin = self.keys["dates"]["from"]
        elapsed = pd.to_datetime(data[found[0]]) - pd.to_datetime(data.get(origin, origin))
        return float(elapsed.max() / pd.Timedelta(days=DAYS_IN[self.keys["dates"]["unit"]]))


def specify(
    data: pd.DataFrame, roles: Mapping[str, str | None], keys: dict[str, Any], threads: int | None
) -> Specification:
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"'data' must be a pandas DataFrame, but is a {type(data).__name__}.")
    data = with_index(data).copy(deep=False)
    columns = {role: name for role, name in roles.items() if name is not None}
    for role, name in columns.items():
        if name not in data:
            raise MultistateError(f"argument '{role}': '{name}' is not a column of 'data'.")
    keys = {name: value for name, value in keys.items() if value is not None}
    keys["columns"] = columns | dict(keys.get("columns", {}))
    for key in keys.keys() & COVARIATE_KEYS:
        keys[key] = terms_of(keys[key], data)
        for name in {part for term in flatten(keys[key]) for part in term.split(":")} & set(data.columns):
            # Text is a factor even if it looks like numbers, unless some of it is a code for a missing value.
            if "missing" not in keys and pd.api.types.infer_dtype(data[name]) == "string":
                data[name] = data[name].astype("category")
    add_dates(data, keys)
    return Specification(keys, data, threads)


def terms_of(covariates: str | Iterable[str] | Mapping[str, Any], data: pd.DataFrame) -> object:
    """A list of terms, in which 'a + b' stands for a and b, and 'a*b' for a, b and a:b."""
    if isinstance(covariates, Mapping):
        return {name: terms_of(one, data) if "->" in name else one for name, one in covariates.items()}
    terms: list[str] = []
    for entry in [covariates] if isinstance(covariates, str) else covariates:
        for product in [entry] if entry in data else entry.lstrip("~ ").split("+"):
            parts = [product] if product in data else re.split(r"\s*\*\s*", product.strip())
            for size in range(1, len(parts) + 1):
                terms += [":".join(chosen) for chosen in itertools.combinations(parts, size)]
    return list(dict.fromkeys(terms))


def flatten(terms: object) -> list[str]:
    if isinstance(terms, dict):
        return [term for name, one in terms.items() for term in (flatten(one) if "->" in name else [name])]
    return terms if isinstance(terms, list) else []


def add_dates(data: pd.DataFrame, keys: dict[str, Any]) -> None:
    """Times that are dates count in years from each subject's first row, unless `dates` says otherwise."""
    time = keys["columns"].get("time", "time")
    if time not in data or pd.api.types.infer_dtype(data[time]) not in ("datetime64", "datetime", "date"):
        return
    keys["dates"] = {"unit": "years", "from": FIRST_DATE} | dict(keys.get("dates", {}))
    if keys["dates"]["from"] == FIRST_DATE:
        subject = keys["columns"].get("subject", "subject" if "subject" in data else "id")
        times = pd.to_datetime(data[time])
        first = times.groupby(data[subject].to_numpy(), dropna=False).transform("min")
        data[FIRST_DATE] = first.fillna(times.min())
