"""What is timed. Each row belongs to a table of docs/performance.md, and is named in its first column."""

import math
import os
import random
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from agreement import check, compare, key_of
from rig import FIXTURES, HERE, ROOT, Rig, execute, read_table

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")

# For each method: the sample that it is timed on, its own keys, and the smaller number of subjects.
SCALED = {
    "likelihood": ("cohort", "samples: [visits]", 20_000),
    "logistic": ("cohort", "samples: [survey], cases: [2], covariates: [x, z, time]", 200_000),
    "direct": ("cohort", "samples: [paths], targets: [1->2], s: 0, times: [1, 2, 3, 4], covariates: [x, z]", 50_000),
    "kaplan_meier": ("cohort", "samples: [paths], times: [1, 2, 3, 4]", 100_000),
    "aalen_johansen": ("cohort", "samples: [paths], s: 0, times: [1, 2, 3, 4]", 100_000),
    "cox": ("cohort", "samples: [paths], covariates: [x, z]", 100_000),
    "summary": ("cohort", "samples: [paths]", 5_000_000),
    "ordinal_separate": ("levels", "covariates: [x, z]", 50_000),
    "ordinal_joint": ("levels", "covariates: [x, z], by_cutpoint: [previous]", 50_000),
    "equal_effects": ("levels", "covariates: [z], test: [x], bootstrap: 20", 20_000),
}


@dataclass
class Result:
    """The cells after a row's name and description, and what is wrong or worth knowing."""

    cells: list[str]
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Work:
    heading: str
    description: str
    measure: Callable[[Rig], Result]


def figure(number: float) -> str:
    """Two digits, which is all that a timing has."""
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def versus(
    rig: Rig, name: str, peer: str, script: str = "", variant: str = "", folder: Path | None = None, ratio: bool = True
) -> Result:
    file, data = rig.experiment(name, folder)
    theirs, ours = rig.peer([RSCRIPT, HERE / f"{script or name}.R"], data, variant or name), rig.ours(file)
    cells = [peer, figure(theirs.seconds), figure(ours.seconds)]
    return Result(cells + ([figure(theirs.seconds / ours.seconds)] if ratio else []), *compare(peer, theirs, ours))


def cav_ten_times(rig: Rig) -> Result:
    """cav over and over, with a standard normal covariate for each subject."""
    visits = read_table(rig.data_folder("data/cav.csv") / "data/cav.csv")
    draw = random.Random(1)
    lines = ["subject,time,state,x"]
    for copy in range(1, rig.size(10, 1) + 1):
        x = {subject: draw.gauss(0, 1) for subject in dict.fromkeys(row["subject"] for row in visits)}
        lines += [f"{copy}{row['subject']},{row['time']},{row['state']},{x[row['subject']]:.6f}" for row in visits]
    (rig.work / "cav-ten.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return versus(rig, "cav-ten", "msm", "msm", folder=rig.work, ratio=False)


def population(rig: Rig, peer: str) -> Result:
    lives = rig.size(50_000_000, 1_000_000)
    command = [Path(sys.executable), HERE / "population.py"] if peer == "numpy" else [rig.work / "population"]
    if peer != "numpy":
        execute(["g++", "-O3", "-march=native", HERE / "population.cpp", "-o", command[0]])
    theirs, ours = rig.peer(command, ".", lives), rig.ours(ROOT / "configs/population.yaml", "--set", f"n={lives}")
    return Result([peer, figure(theirs.seconds), figure(ours.seconds)], *compare(peer, theirs, ours))


def whole_run(rig: Rig, config: str, cores: int, replicates: int | None = None) -> Result:
    count = ["--replicates", rig.size(replicates, 5)] if replicates else []
    ours = rig.ours(ROOT / f"configs/{config}.yaml", *count, report=True, cores=cores)
    faults = [] if (ours.folder / "report.html").exists() else ["there is no report."]
    if config == "combined-cohorts-study" and not rig.options.small:
        # The biases are those of an independent study in R, but for the ill-determined rate of entry.
        errors = {key_of(row): float(row["bias_mcse"] or 0) for row in ours.table("performance")}
        answers = [row | {"time": ""} for row in read_table(FIXTURES / "pak-combined/study.csv")]
        answers = [row for row in answers if (row["target"], row["term"]) != ("prevalent", "log_rate")]
        for row in answers:
            row["estimate"] = float(row["truth"]) + float(row["bias"])
            row["tolerance"] = 4.5 * math.hypot(float(row["bias_mcse"]), errors.get(key_of(row), 0))
        faults += check(ours, answers)[0]
    return Result([str(cores), figure(ours.seconds), figure(ours.megabytes)], faults)


def scaling(rig: Rig, method: str) -> Result:
    base, keys, subjects = SCALED[method]
    file, _ = rig.experiment(f"scaling/{base}", more=f"analyses:\n  scaled: {{method: {method}, {keys}}}\n")
    subjects = rig.size(subjects, subjects // 20)
    few, many = (rig.ours(file, "--set", f"n={n}") for n in (subjects, 10 * subjects))
    answers = [row for row in few.table("estimates") if row["estimate"] and row["std_error"]]
    answers = [row | {"tolerance": 5 * float(row["std_error"]) + 1e-9, "std_error": ""} for row in answers]
    figures = [few.seconds, many.seconds, many.seconds / few.seconds, many.megabytes]
    return Result([f"{subjects:,}", *map(figure, figures)], check(many, answers)[0])


def study(description: str, name: str, peer: str, variant: str = "") -> Work:
    return Work("Studies against R", description, partial(versus, name=name, peer=peer, variant=variant))


def flexsurv(description: str, name: str) -> Work:
    return Work("Studies against R", description, partial(versus, name=name, peer="flexsurv", script="flexsurv"))


def fit(description: str, name: str, peer: str) -> Work:
    script = "msm" if peer == "msm" else name
    return Work("Single fits", description, partial(versus, name=name, peer=peer, script=script, ratio=False))


def run(config: str, cores: int, replicates: int | None = None) -> Work:
    description = f"`configs/{config}.yaml`" + (f", {replicates:,} replicates" if replicates else "")
    return Work("Whole runs", description, partial(whole_run, config=config, cores=cores, replicates=replicates))


ROWS = {
    "panel-study": study("1,000 panels of 1,000 subjects, each with an illness-death fit", "panel-study", "msm"),
    "phase-type-study": study("1,000 panels of 500 subjects, each with a two-phase fit", "phase-type-study", "msm"),
    "hidden-study": study("1,000 panels of 500 subjects, each with a hidden Markov fit", "hidden-study", "msm"),
    "gamma-study": flexsurv("1,000 cohorts of 1,000 subjects, each with three generalised gamma fits", "gamma-study"),
    "spline-study": flexsurv("The same, with three Royston-Parmar splines of two inner knots", "spline-study"),
    "cox-study": study("1,000 cohorts of 1,000 subjects, each with three Cox models", "cox-study", "`coxph`"),
    "mstate-study": study(
        "1,000 cohorts of 1,000 subjects, each with a multistate Cox model and its occupancy", "mstate-study", "mstate"
    ),
    "cross-section": study(
        "5,000 cross-sections of 10,000 births, each with two regressions", "cross-section", "`glm.fit`", "general"
    ),
    "cross-section-tuned": study(
        "The same, where R follows only those who fall ill", "cross-section", "`glm.fit`", "thinned"
    ),
    "combined-cohorts": run("combined-cohorts-study", 2, 1000),
    "combined-cohorts-serial": run("combined-cohorts-study", 1, 1000),
    "cross-section-bias": run("cross-section-bias", 2, 200),
    "current-status": run("current-status-mortality", 2, 25),
    "panel-fit": run("panel-fit", 2),
    "cav-sex": fit("cav with sex", "cav-sex", "msm"),
    "cav-misclass": fit("cav with misclassification", "cav-misclass", "msm"),
    "cav-pci": fit("cav with piecewise rates", "cav-pci", "msm"),
    "cav-ten": Work("Single fits", "cav ten times over, a continuous covariate on 7 transitions", cav_ten_times),
    "direct-colon": fit("Direct regression on colon, 100 times by 500 resamples", "direct-colon", "`glm.fit`"),
    "ordinal-separate": fit("Four separate ordinal fits", "ordinal-separate", "`geeglm`"),
    "ordinal-joint": fit("A joint ordinal fit", "ordinal-joint", "`vglm`"),
    "population-cpp": Work("Single fits", "A summary of 50 million lives", partial(population, peer="C++")),
    "population-numpy": Work("Single fits", "The same", partial(population, peer="numpy")),
    **{
        f"scaling-{method}": Work("Ten times the subjects", f"`{method}`", partial(scaling, method=method))
        for method in SCALED
    },
}
