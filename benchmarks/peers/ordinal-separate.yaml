# The four separate ordinal fits on the eye panel, with robust standard errors.
samples:
  eyes:
    design: panel
    file: DATA/data/eye-panel.csv
    columns: {subject: id, time: visit, state: level}
analyses:
  separate:
    method: ordinal_separate
    covariates: [cohort, age, male, packyears, hyper]
    working: exchangeable
