# The study of panel-study.yaml: vectorised draws, and msm from crude starting values with analytic gradients.
# Usage: Rscript panel-study.R DATA_FOLDER OUT.csv
source(file.path(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "study.R"))
n <- 1000
allowed <- rbind(c(0, 1, 1), c(0, 0, 1), c(0, 0, 0))

one_replicate <- function() {
  visits <- illness_death_panel(n)
  fit <- msm::msm(
    state ~ time, subject = subject, data = visits, deathexact = 3, center = FALSE,
    qmatrix = msm::crudeinits.msm(state ~ time, subject, allowed, data = visits),
    covariates = list("1-2" = ~ x + z, "1-3" = ~z, "2-3" = ~z), control = list(fnscale = nrow(visits), maxit = 10000)
  )
  free <- fit$paramdata$optpars
  cbind(fit$estimates[free], sqrt(diag(fit$covmat))[free])
}

moves <- c("1->2", "1->3", "2->3")
terms <- rep(c("log_rate", "x", "z"), c(3, 1, 3))
rows <- data.frame(analysis = "panel", target = c(moves, "1->2", moves), term = terms)
run_study(one_replicate, rows, run = 8, replicates = 1000)
