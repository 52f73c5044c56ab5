# An illness-death model with log-logistic sojourns. Each replicate of 1,000 subjects is fitted by Royston-Parmar
# splines, with two inner knots at quantiles of its own event times.
seed: 1
replicates: 1000
model:
  transitions:
    1->2: {hazard: loglogistic, shape: 2, scale: 4, clock: reset, covariates: {x: 0.4, z: 0.2}}
    1->3: {hazard: loglogistic, shape: 1.2, scale: 7, clock: reset, covariates: {x: 0.3, z: 0}}
    2->3: {hazard: loglogistic, shape: 1.5, scale: 3, clock: reset, covariates: {x: 0.2, z: 0.1}}
population:
  covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}
samples:
  cohort: {design: follow_up, size: 1000, censoring: {uniform: [0, 20]}}
analyses:
  likelihood:
    model:
      transitions: {1->2: &spline {hazard: royston_parmar, inner_knots: 2, clock: reset}, 1->3: *spline, 2->3: *spline}
      covariates: [x, z]
