# cav ten times over, with a standard normal covariate on all seven transitions. compare.py makes the file.
model:
  transitions: [1->2, 1->4, 2->1, 2->3, 2->4, 3->2, 3->4]
  covariates: [x]
samples:
  cav: {design: panel, file: DATA/cav-ten.csv, exact: [4]}
