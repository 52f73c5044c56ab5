# cav with true states that only progress, and visits that can record a neighbouring one.
model:
  transitions: [1->2, 1->4, 2->3, 2->4, 3->4]
samples:
  cav:
    design: panel
    file: DATA/data/cav.csv
    exact: [4]
    misclassified: {1: [2], 2: [1, 3], 3: [2]}
    error_free: firstobs
