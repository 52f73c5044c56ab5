# An illness-death model with generalised gamma sojourns and time ratios, fitted to 1,000 subjects in each replicate.
seed: 1
replicates: 1000
model:
  transitions:
    1->2: {hazard: generalised_gamma, mu: 1.5, sigma: 0.8, Q: 0.5, clock: reset, accelerated: {x: 0.4, z: 0.2}}
    1->3: {hazard: generalised_gamma, mu: 2, sigma: 0.8, Q: 1, clock: reset, accelerated: {x: 0.3, z: 0}}
    2->3: {hazard: generalised_gamma, mu: 1, sigma: 0.7, Q: -0.4, clock: reset, accelerated: {x: 0.2, z: 0.1}}
population:
  covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}
samples:
  cohort: {design: follow_up, size: 1000, censoring: {uniform: [0, 20]}}
