# Fits an illness-death model to a file of visits; replace the file with your own.
# The data are simulated: rates 0.15, 0.04, 0.1 and 0.25 a year, and treatment halves the rate of well->ill.
model:
  transitions:
    well->ill: {covariates: [treated]}
    well->dead:
    ill->well:
    ill->dead: {covariates: [treated]}
samples:
  clinic:
    design: panel
    file: data/visits.csv
    columns: {subject: id, time: years} # the file's names for subject, time and state
    exact: [dead]                       # times of death are known; the other states are seen only at visits
