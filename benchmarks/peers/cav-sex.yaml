# cav with sex on all seven transitions.
model:
  transitions: [1->2, 1->4, 2->1, 2->3, 2->4, 3->2, 3->4]
  covariates: [sex]
samples:
  cav: {design: panel, file: DATA/data/cav.csv, exact: [4]}
