# The three standard errors of a Cox model's predictions, against their empirical SD. See docs/methods.md.
seed: 1
replicates: 2000
model:
  transitions:
    1->2: {rate: 0.2, covariates: {x: -0.5, z: 0.3}}
    1->3: {rate: 0.08, covariates: {x: 0.3, z: 0.3}}
    2->3: {rate: 0.25, covariates: {x: 0.2, z: 0.3}}
population:
  covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}
samples:
  cohort: {design: follow_up, size: 500, censoring: {uniform: [3, 10]}}
analyses:
  aalen:
    method: cox
    covariates: [x, z]
    equal: [{term: z}]
    std_error: se_model
    predict: {times: [5], s: [0, 3], at: {x: 1, z: 0.5}, score: true}
  delta:
    method: cox
    covariates: [x, z]
    equal: [{term: z}]
    std_error: se_delta
    predict: {times: [5], s: [0, 3], at: {x: 1, z: 0.5}, score: true}
  jackknife:
    method: cox
    covariates: [x, z]
    equal: [{term: z}]
    std_error: se_robust
    predict: {times: [5], s: [0, 3], at: {x: 1, z: 0.5}, score: true}
