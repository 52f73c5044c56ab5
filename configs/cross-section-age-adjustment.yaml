# Adjusting for age does not remove the bias of a cross-sectional odds ratio. Limits only: nothing is simulated.
# Figure 4 of Zeng et al. (2020).
replicates: 0
parameters: {beta: 0, alpha: 0, rate_01: 0.1, rate_12: 0.5, rate_death: 1}
sweep:
  grid: {beta: {from: -1.5, to: 0.5, step: 0.25}, alpha: [-0.511, 0, 0.337]}
calibrate:
  solve: [rate_01, rate_12, rate_death]
  occupancy: {0: 0.1, 1: 0.01, 2: 0.01}
model:
  states: {0: healthy, 1: psoriasis, 2: arthritis, 3: dead}
  transitions:
    0->1: {rate: rate_01}
    1->2: {rate: rate_12, covariates: {x: beta}}
    0->3: {rate: rate_death}
    1->3: {rate: rate_death}
    2->3: {rate: rate_death, covariates: {x: alpha}}
population:
  covariates:
    x: {bernoulli: 0.5}
  births: {uniform: [0, 10]}
  date: 10
samples:
  survey: {design: survey, born: 10000}
analyses:
  age_adjusted: {method: logistic, cases: [2], controls: [1], covariates: [x, time], truth: {x: beta}, limit: true}
