# An illness-death model whose live states are seen only through a normal marker, with 500 subjects and exact deaths.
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
  cohort:
    design: panel
    size: 500
    exact: [3]
    visits: {gap: {uniform: [1.5, 2.5]}, count: 6}
    initial: {1: 1}
    outcomes:
      y: {law: normal, mean: {1: 100, 2: 70}, sd: {1: 10, 2: 15}, codes: {3: 999}}
analyses:
  hidden: {method: likelihood}
