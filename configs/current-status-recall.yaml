# The adjustment for mortality with recalled ages at onset: exact, noisy, and drifting with age.
# Figure 8 of Palloni and Thomas (2010), which does not give the size of the drift. Time is years since age 30.
seed: 1
replicates: 25
parameters: {ratio_low: 1, noise: 0, drift: 0}
sweep:
  grid: {ratio_low: [1, 2, 3, 4]}
  cases:
    - {noise: 0, drift: 0}
    - {noise: 2, drift: 0}
    - {noise: 2, drift: 0.1}
model:
  transitions:
    well->ill:
      hazard: lognormal
      mean: 25
      sd: 10
      susceptible: {by: low, values: [0.2, 0.4]}
    well->dead: {hazard: gompertz, rate: exp(-8), shape: 0.1}
    ill->dead: {proportional_to: well->dead, ratio: {by: low, values: [1, ratio_low]}}
population:
  covariates:
    low: {bernoulli: 0.5}
  births:
    cohorts: {ages: {from: 20, to: 70, step: 1}, growth: {by: low, values: [0.005, 0.001]}}
samples:
  survivors: {design: survey, born: 100000, onsets: {ill: onset}, recall: {noise: noise, drift: drift}}
  no_deaths: {design: survey, born: 100000, without: [well->dead, ill->dead]}
analyses:
  benchmark: {method: logistic, samples: [no_deaths], cases: [ill], covariates: [low, log(time)], limit: true}
  naive: &naive
    method: logistic
    samples: [survivors]
    cases: [ill]
    covariates: [low, log(time)]
    truth: benchmark
    limit: true
  adjusted:
    <<: *naive
    mortality_adjustment: {mortality: well->dead, onset: well->ill, by: low}
  recalled:
    <<: *naive
    mortality_adjustment: {mortality: well->dead, onset: recalled, by: low}
    limit: false
