# An illness-death model. Each replicate fits one Cox model of all transitions to 1,000 subjects, and predicts from it.
seed: 1
replicates: 1000
model:
  transitions:
    1->2: {rate: 0.04, covariates: {x: 0.5, z: 0.2}}
    1->3: {rate: 0.03, covariates: {z: 0.2}}
    2->3: {rate: 0.15, covariates: {z: 0.2}}
population:
  covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}
samples:
  cohort: {design: follow_up, size: 1000, censoring: {uniform: [0, 30]}}
analyses:
  cox:
    method: cox
    covariates: [x, z]
    equal: [{term: z}]
    ties: breslow
    predict: {times: [10], at: {x: 1, z: 0}, score: true}
