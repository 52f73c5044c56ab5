# cav with rates that change after five years.
model:
  transitions:
    1->2: &bands {hazard: piecewise, cuts: [5]}
    1->4: *bands
    2->1: *bands
    2->3: *bands
    2->4: *bands
    3->2: *bands
    3->4: *bands
samples:
  cav: {design: panel, file: DATA/data/cav.csv, exact: [4]}
