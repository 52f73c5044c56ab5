# Direct regression for p13 on the colon data: 100 times, with bands from 500 resamples.
model:
  transitions: [1->2, 1->3, 2->3]
samples:
  colon:
    design: follow_up
    file: DATA/data/colon.csv
    columns: {subject: id}
    factors: {rx: [Obs, Lev, Lev+5FU]}
analyses:
  direct:
    method: direct
    targets: [1->3]
    s: 0
    times: {from: 222, to: 2400, step: 22}
    covariates: [age, nodes, rx]
    equation: binomial
    bootstrap: 500
