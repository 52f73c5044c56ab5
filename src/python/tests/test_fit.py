import json
import pickle

import multistatehpc as ms
import numpy as np
import pandas as pd
import pytest
from multistatehpc._fit import chi_squared_tail
from numpy.testing import assert_allclose

MOVES = ["well->ill", "ill->well", "well->dead", "ill->dead"]


def fit(data, **keys):
    return ms.fit(data, subject="id", time="years", transitions=MOVES, exact=["dead"], threads=1, **keys)


def test_cav_agrees_with_msm(reference):
    expected = json.loads((reference / "cav-basic" / "expected.json").read_text())
    estimates = pd.DataFrame(expected["mle"]["parameters"])
    moves = ["1->2", "1->4", "2->1", "2->3", "2->4", "3->2", "3->4"]

    found = ms.fit(pd.read_csv(reference / "data" / "cav.csv"), transitions=moves, exact=[4])

    assert_allclose(found.params, estimates["estimate"], atol=1e-4)
    assert_allclose(np.sqrt(np.diag(found.covariance)), estimates["se"], rtol=1e-4)
    assert_allclose(found.conf_int(0.9)["conf_high"], estimates["estimate"] + 1.6448536 * estimates["se"], atol=1e-4)
    assert found.aic == pytest.approx(expected["mle"]["minus2LogLik"] + 14)
    at_ten = expected["derived"]["profiles"][0]["transitionProbabilitiesAt10"]["estimate"]
    assert_allclose(found.predict(times=10, from_=2)["estimate"], at_ten[1], atol=1e-5)


def test_the_types_of_pandas_give_the_fit_of_their_numbers(visits):
    visits["years"] = (visits["years"] * 365.25).round() / 365.25
    visits["x"] = (visits["id"] % 3 == 0).astype(int)
    typed = visits.assign(
        id=visits["id"] + 2**60,
        years=pd.Timestamp("2001-03-04") + pd.to_timedelta(visits["id"] + (visits["years"] * 365.25).round(), "D"),
        state=visits["state"].astype("string"),
        x=visits["x"].astype("boolean"),
        arm=pd.Categorical.from_codes(visits["treated"] + 1, ["unused", 'z, "é"', "=a b"]),
    )

    plain = fit(visits, covariates={"well->ill": ["treated", "x", "treated:x"]})
    found = fit(typed.iloc[::-1].set_index("id"), covariates={"well->ill": "arm*x"})

    assert list(found.params.index[1:4]) == ["well->ill:arm=a b", "well->ill:x", "well->ill:arm=a b:x"]
    assert_allclose(found.params, plain.params, atol=1e-5, equal_nan=False)
    new = pd.DataFrame({"arm": ["=a b", None, 'z, "é"', "=a b"], "x": True}, index=list("pqrs"))
    predicted = pickle.loads(pickle.dumps(found)).predict(new, times=np.array([2])).query("target == 'well'")
    expected = plain.predict({"treated": [1, 0], "x": 1}, [2]).query("target == 'well'")["estimate"]
    assert list(predicted.index) == list("pqrs")
    assert_allclose(predicted["estimate"], [expected[0], np.nan, expected[1], expected[0]], atol=1e-5)


def test_fits_are_compared_printed_and_plotted(visits):
    plain, treated = fit(visits), fit(visits, covariates="treated")

    test = ms.anova(plain, treated).iloc[1]

    assert test["statistic"] == 2 * (treated.log_likelihood - plain.log_likelihood)
    assert test["p_value"] == pytest.approx(np.exp(-test["statistic"] / 2) * (1 + test["statistic"] / 2))
    assert_allclose([chi_squared_tail(3.8414588, 1), chi_squared_tail(11.0704977, 5)], 0.05, rtol=1e-6)
    assert treated.summary().loc["well->ill:treated", "exp_estimate"] == pytest.approx(0.542, abs=5e-4)
    assert "200 subjects" in repr(treated)
    panels = treated.plot({"treated": [0, 1]}).axes
    assert [(axes.get_title(), len(axes.lines)) for axes in panels] == [("well", 2), ("ill", 2), ("dead", 2)]


def test_errors_and_warnings_name_the_argument_and_the_row(visits):
    visits.index += 1000
    visits.loc[1009, "state"] = "gone"
    with pytest.raises(ms.MultistateError, match=r"^data, row 1009: .*'gone'"):
        fit(visits)
    visits.loc[1009, "state"] = "ill"
    visits.loc[1001, "state"] = None
    with pytest.warns(ms.MultistateWarning, match=r"row 1001\b") as caught:
        fit(visits)
    assert caught[0].filename == __file__
    with pytest.raises(ms.MultistateError, match=r"argument 'covariates'.*'treated'"):
        fit(visits, covariates=["treatd"])


def test_a_cox_model_predicts_for_the_strata_and_the_logged_covariates_of_new_data(trial):
    paths = ms.simulate(trial)["trial"].assign(dose=lambda rows: 1 + rows["subject"] % 7)
    keys = {"transitions": ["alive->dead"], "design": "follow_up", "method": "cox", "strata": "treated"}
    at = [{"treated": 0, "dose": 2}, {"treated": 1, "dose": 6}]
    direct = ms.fit(paths, covariates=["log(dose)"], predict={"times": [2], "at": at}, **keys)

    predicted = ms.fit(paths, covariates={"alive->dead": "log(dose)"}, **keys).predict(pd.DataFrame(at), times=2)

    assert_allclose(predicted["estimate"], direct.tables["predictions"]["estimate"])


def test_time_ratios_are_written_as_covariates_are(visits):
    visits["site"] = (visits["id"] // 2 % 2).astype(str)
    hazards, times = (fit(visits, **{key: {"well->ill": "treated*site"}}) for key in ("covariates", "accelerated"))

    effects = ["well->ill:treated", "well->ill:site1", "well->ill:treated:site1"]
    assert_allclose(times.params[effects], -hazards.params[effects], atol=1e-4, equal_nan=False)


def test_anova_warns_of_other_knots_and_other_phases(trial):
    paths = ms.simulate(trial)["trial"]
    keys = {"transitions": ["alive->dead"], "design": "follow_up"}
    splines = [ms.fit(paths, hazard="royston_parmar", inner_knots=count, **keys) for count in (1, 2)]

    with pytest.warns(ms.MultistateWarning, match="lacks the knot of alive->dead"):
        ms.anova(*splines)
    with pytest.warns(ms.MultistateWarning, match="not chi-squared"):
        ms.anova(ms.fit(paths, **keys), ms.fit(paths, phases={"alive": 2}, **keys))
