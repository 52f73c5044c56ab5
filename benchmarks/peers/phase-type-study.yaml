# The sojourn in state 1 has two phases. Each replicate fits it to 500 subjects with eight visits and exact deaths.
seed: 1
replicates: 1000
model:
  phases: {1: 2}
  transitions:
    1a->1b: {rate: 0.5}
    1a->2: {rate: 0.8}
    1b->2: {rate: 0.08}
    2->3: {rate: 0.25}
samples:
  cohort: {design: panel, size: 500, exact: [3], visits: {gap: {uniform: [0.6, 1.2]}, count: 8}}
analyses:
  panel: {method: likelihood}
