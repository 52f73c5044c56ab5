import os
import signal
import time
import warnings

import multistatehpc as ms
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def rates(samples):
    trial = samples["trial"]
    events = trial["to"].notna().groupby(trial["treated"]).sum()
    rate = events / trial["stop"].groupby(trial["treated"]).sum()
    return row(np.log(rate[1] / rate[0])) | {"std_error": np.sqrt((1 / events).sum())}


def row(estimate, term="treated"):
    return {"target": "alive->dead", "term": term, "estimate": estimate}


def test_a_function_is_scored_as_the_method_that_it_equals(trial):
    study = ms.run(trial, estimators={'my "rates", é': rates}, threads=1)

    for table, columns in (study.estimates, ["estimate", "std_error"]), (study.performance, ["bias", "coverage"]):
        pair = dict(list(table.query("term == 'treated'").groupby("analysis")))
        assert_allclose(pair['my "rates", é'][columns], pair["likelihood"][columns], atol=1e-5)
    assert study.report.exists()


def test_numbers_cross_with_every_digit(trial):
    numbers = np.random.default_rng(1).normal(size=100) * 10.0 ** np.arange(-250, 250, 5)
    paths = ms.simulate(trial, [3])["trial"].drop(columns=["scenario", "replicate"]).assign(x=numbers)

    def echo(samples):
        return pd.DataFrame(row([*samples["trial"]["stop"], *samples["trial"].get("x", [])], None)).assign(
            term=lambda rows: rows.index
        )

    drawn = ms.run(trial, 3, estimators={"echo": echo}, no_report=True).estimates
    assert_array_equal(drawn.query("analysis == 'echo' and replicate == 3")["estimate"], paths["stop"])
    trial["samples"]["trial"] = {"design": "follow_up", "file": "a file.csv"}
    given = ms.run(trial, data={"a file.csv": paths}, estimators={"echo": echo}, no_report=True).estimates
    assert_array_equal(given.query("analysis == 'echo'")["estimate"], [*paths["stop"], *numbers])


@pytest.mark.filterwarnings("ignore::multistatehpc.MultistateWarning")
def test_random_estimators_and_failures_do_not_depend_on_the_batches(trial, tmp_path):
    shift = 0

    def flaky(samples):
        if samples.replicate == 1:
            raise ValueError('no "luck", today')
        if samples.replicate == 12:
            os._exit(5)
        if samples.replicate == 13:
            warnings.warn("a doubt", stacklevel=1)
        return row(np.random.normal() + shift)  # noqa: NPY002

    out = tmp_path / "a folder é"
    whole = ms.run(trial, estimators={"flaky": flaky}, threads=1)
    ms.run(trial, 5, estimators={"flaky": flaky}, threads=1, out=out)
    parts = ms.run(trial, estimators={"flaky": flaky}, threads=2, out=out)

    pd.testing.assert_frame_equal(parts.estimates, whole.estimates, check_exact=True)
    assert list(whole.fits.query("status == 'failed'")["message"]) == [
        'ValueError in flaky: no "luck", today',
        "the program ended with exit code 5.",
    ]
    assert whole.estimates.query("analysis == 'flaky'")["estimate"].nunique() == 18
    assert any("a doubt" in text for text in whole.warnings)
    shift = 1
    with pytest.raises(ms.MultistateError, match=r"(?s)flaky.*`overwrite`"):
        ms.run(trial, estimators={"flaky": flaky}, out=out)


@pytest.mark.skipif(os.name == "nt", reason="It sends a POSIX signal.")
def test_an_interrupted_study_is_finished_by_the_same_call(trial, tmp_path):
    log, session = tmp_path / "log", os.getpid()

    def noted(samples):
        with log.open("a") as file:
            print(samples.replicate, file=file)
        if samples.replicate == 15 and log.read_text().split().count("15") == 1:
            os.kill(session, signal.SIGUSR1)
            time.sleep(60)
        return row(samples.replicate)

    # A shell's background jobs ignore SIGINT, so another signal stands in for it.
    signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        ms.run(trial, estimators={"noted": noted}, threads=1)
    study = ms.run(trial, estimators={"noted": noted}, threads=1)

    assert list(study.estimates.query("analysis == 'noted'")["estimate"]) == list(range(1, 21))
    assert log.read_text().split().count("1") == 1


def test_a_files_commands_need_leave_and_its_levels_keep_their_order(tmp_path):
    file = tmp_path / "my study.yaml"
    file.write_text(
        "model: {transitions: {1->2: {rate: 0.3}}}\n"
        "population: {covariates: {g: {categorical: {'z, é': 0.5, '=a': 0.5}}}}\n"
        "samples: {é s: {design: panel, size: 30, visits: {gap: 1, count: 2}}}\n"
        "analyses: {mine: {method: external, command: [some-program, x]}}\n",
        encoding="utf-8",
    )

    with pytest.raises(ms.MultistateError, match=r"(?s)`allow_external`.*some-program x"):
        ms.run(file)
    with pytest.raises(ms.MultistateError, match=r"line 4: .*must return a DataFrame"):
        ms.run(file, estimators={"mine": lambda samples: 1})
    drawn = ms.simulate(file, 3)["é s"]
    assert list(drawn["g"].cat.categories) == ["z, é", "=a"]
    assert drawn["g"].notna().all()
    assert list(drawn["replicate"].unique()) == [1, 2, 3]


@pytest.mark.parametrize(
    ("outcome", "values"),
    [
        ({"law": "binomial", "total": 2, "probability": 0.5, "codes": {2: "dead"}}, {"0", "1", "2", "dead"}),
        ({"law": "categorical", "probabilities": {1: {3: 0.5, 5: 0.5}}, "codes": {2: 99}}, {3, 5, 99}),
    ],
)
def test_an_outcome_keeps_its_values_beside_its_codes(outcome, values):
    panel = {"design": "panel", "size": 50, "visits": [1, 2], "exact": [2], "outcomes": {"y": outcome}}

    rows = ms.simulate({"model": {"transitions": {"1->2": {"rate": 0.3}}}, "samples": {"panel": panel}})["panel"]

    assert set(rows["y"]) == values
    assert set(rows["y"][rows["state"] == 2]) == {outcome["codes"][2]}
