"""Predictions from a fit, and plots of them."""

import json
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._engine import MultistateError, warn
from ._exchange import label_of
from ._model import Outcome, Specification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def predict(
    model: Specification, outcome: Outcome, newdata: pd.DataFrame | None, keys: dict[str, Any], level: float
) -> pd.DataFrame:
    if newdata is None:
        tables = run_predictions(model, outcome, keys, level)
        return tables.get("contrasts", tables["predictions"])
    if outcome.saved is None:
        known = model.variables()
    else:
        known = [covariate["name"] for covariate in json.loads(outcome.saved)["covariates"]]
    if absent := [name for name in known if name not in newdata and model.data is not None and name in model.data]:
        warn(f"'newdata' lacks {', '.join(absent)}, for which the mean or the first level is used.")
    profiles = newdata[[name for name in newdata.columns if name in (*known, "birth")]]
    complete = profiles.notna().all(axis="columns").to_numpy()
    if not complete.any():
        raise MultistateError("'newdata' needs at least one row with no missing covariate.")
    codes = row_codes(profiles[complete])
    distinct = profiles[complete].iloc[np.unique(codes, return_index=True)[1]]
    at = [{name: cell_of(value) for name, value in row.items()} for row in distinct.to_dict("records")]
    tables = run_predictions(model, outcome, keys | ({"at": at} if len(profiles.columns) else {}), level)
    if "contrasts" in tables:
        return tables["contrasts"]
    wanted = np.zeros(len(profiles), dtype=int)
    wanted[complete] = codes
    return spread(tables["predictions"], wanted, complete, profiles)


def cell_of(value: object) -> object:
    """A truth value is an indicator, as it was in the data."""
    return int(value) if isinstance(value, (bool, np.bool_)) else label_of(value)


def run_predictions(
    model: Specification, outcome: Outcome, keys: dict[str, Any], level: float
) -> dict[str, pd.DataFrame]:
    if (status := outcome.tables["fits"]["status"].iloc[0]) in ("failed", "not_converged"):
        raise MultistateError(f"A fit with the status {status} has no predictions.")
    if outcome.saved is None:
        return model.run(predict=keys, level=level).tables
    with tempfile.TemporaryDirectory(prefix="multistate-") as folder:
        saved = Path(folder, "fit.json")
        saved.write_text(outcome.saved, encoding="utf-8")
        return (
            Specification({"method": "predict", "fit": saved}, None, model.threads)
            .run(predict=keys, level=level)
            .tables
        )


def row_codes(table: pd.DataFrame) -> "np.ndarray[Any, Any]":
    """Numbers the distinct rows of a table, from 0, in the order in which they first appear."""
    seen: dict[tuple[str, ...], int] = {}
    return np.array([seen.setdefault(tuple(map(str, row)), len(seen)) for row in table.to_numpy(dtype=object)])


def covariate_columns(predictions: pd.DataFrame) -> pd.DataFrame:
    return predictions.iloc[:, : list(predictions.columns).index("quantity")]


def spread(
    predictions: pd.DataFrame, wanted: "np.ndarray[Any, Any]", complete: "np.ndarray[Any, Any]", profiles: pd.DataFrame
) -> pd.DataFrame:
    """Gives each row of the new data the predictions of its profile, under its own columns and index."""
    labels = covariate_columns(predictions)
    blocks = pd.Series(row_codes(labels)).groupby(row_codes(labels)).indices
    if len(blocks) != wanted.max() + 1:
        # Quantities of a whole population belong to no one birth date, and so to no one row.
        return predictions
    owner = np.repeat(np.arange(len(wanted)), [len(blocks[code]) for code in wanted])
    values = predictions.iloc[np.concatenate([blocks[code] for code in wanted])].drop(columns=labels.columns)
    values.loc[~complete[owner], NUMBERS] = np.nan
    own = profiles.iloc[owner].rename(columns=lambda name: f"covariate_{name}" if name in values else name)
    return pd.concat([own.reset_index(drop=True), values.reset_index(drop=True)], axis="columns").set_index(own.index)


def plot(predictions: pd.DataFrame) -> "Figure":
    from matplotlib import pyplot  # noqa: PLC0415 (it is optional)

    drawn = predictions.dropna(subset=["time", "estimate"])
    if drawn.empty:
        raise MultistateError("None of these 'quantities' changes with time, so there is nothing to plot.")
    groups = [name for name in [*covariate_columns(drawn), "s", "from"] if name in drawn and drawn[name].nunique() > 1]
    curves = [", ".join(f"{name} = {row[name]}" for name in groups) for row in drawn.to_dict("records")]
    panels = drawn.assign(curve=curves).groupby(row_codes(drawn.filter(["quantity", "target", "scale"])))
    across = min(3, len(panels))
    down = math.ceil(len(panels) / across)
    figure = pyplot.figure(figsize=(4 * across, 3.2 * down), layout="constrained")
    for position, (_, panel) in enumerate(panels, start=1):
        axes = figure.add_subplot(down, across, position)
        for label, curve in panel.groupby("curve", sort=False):
            (line,) = axes.plot(curve["time"], curve["estimate"], label=label)
            axes.fill_between(curve["time"], curve["conf_low"], curve["conf_high"], color=line.get_color(), alpha=0.2)
        quantity = " ".join(panel.filter(["quantity", "scale"]).iloc[0]).replace("_", " ")
        axes.set(title=panel["target"].iloc[0], xlabel="Time", ylabel=quantity)
        if groups and position == 1:
            axes.legend(frameon=False)
    return figure
