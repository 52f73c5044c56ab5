# One scenario of a cross-section study: 10,000 births and two logistic regressions in each replicate.
seed: 1
replicates: 5000
model:
  transitions:
    0->1: {rate: 0.149238021}
    1->2: {rate: 1.06308922, covariates: {x: log(0.35)}}
    0->3: {rate: 0.850716559}
    1->3: {rate: 0.850716559}
    2->3: {rate: 0.850716559, covariates: {x: log(0.5)}}
population:
  covariates:
    x: {bernoulli: 0.5}
  births: {uniform: [0, 10]}
  date: 10
samples:
  survey: {design: survey, born: 10000}
analyses:
  crude: {method: logistic, cases: [2], controls: [1], covariates: [x]}
  age_adjusted: {method: logistic, cases: [2], controls: [1], covariates: [x, time]}
