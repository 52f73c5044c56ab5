# Which rates decide what a cross-section's odds ratio estimates? Sobol indices of its limit, from 3,072 scenarios.
# The true hazard ratio for progression is 0.5 throughout, so all that varies is bias.
replicates: 0
parameters: {progression: 0.5, mortality: 0.2, excess: 2, hr_death: 1}
sweep:
  sobol:
    points: 512
    ranges:
      progression: {log: [0.1, 1]}
      mortality: {log: [0.05, 0.5]}
      excess: [1, 4]
      hr_death: {log: [0.5, 2]}
    indices: [limit]
model:
  states: {0: healthy, 1: mild, 2: severe, 3: dead}
  transitions:
    0->1: {rate: 0.1}
    1->2: {rate: progression, covariates: {x: log(0.5)}}
    0->3: {rate: mortality}
    1->3: {rate: mortality}
    2->3: {rate: mortality * excess, covariates: {x: log(hr_death)}}
population:
  covariates:
    x: {bernoulli: 0.5}
  births: {uniform: [0, 10]}
  date: 10
samples:
  survey: {design: survey, born: 2000}
analyses:
  crude: {method: logistic, cases: [2], controls: [1], covariates: [x], truth: {x: log(0.5)}, limit: true}
