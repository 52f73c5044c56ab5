# The joint ordinal fit on the eye panel, with robust standard errors.
samples:
  eyes:
    design: panel
    file: DATA/data/eye-panel.csv
    columns: {subject: id, time: visit, state: level}
analyses:
  joint:
    method: ordinal_joint
    covariates: [cohort, age, male, packyears, hyper]
    by_cutpoint: [previous, cohort, age]
    by_previous: [cohort, age]
