# The study of hidden-study.yaml: vectorised draws, and msm from rough starting values with analytic gradients.
# Usage: Rscript hidden-study.R DATA_FOLDER OUT.csv
source(file.path(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "study.R"))
n <- 500

one_replicate <- function() {
  visits <- illness_death_panel(n)
  live <- pmin(visits$state, 2)
  visits$y <- ifelse(visits$state == 3, 999, rnorm(nrow(visits), c(100, 70)[live], c(10, 15)[live]))
  fit <- msm::msm(
    y ~ time, subject = subject, data = visits, deathexact = 3, center = FALSE,
    qmatrix = rbind(c(0, 0.05, 0.05), c(0, 0, 0.1), c(0, 0, 0)),
    hmodel = list(msm::hmmNorm(98, 12), msm::hmmNorm(75, 12), msm::hmmIdent(999)),
    covariates = list("1-2" = ~ x + z, "1-3" = ~z, "2-3" = ~z), control = list(fnscale = nrow(visits), maxit = 10000)
  )
  free <- fit$paramdata$optpars
  cbind(fit$estimates[free], sqrt(diag(fit$covmat))[free])
}

moves <- c("1->2", "1->3", "2->3")
terms <- c(rep(c("log_rate", "x", "z"), c(3, 1, 3)), rep(c("mean", "log_sd"), 2))
rows <- data.frame(analysis = "hidden", target = c(moves, "1->2", moves, 1, 1, 2, 2), term = terms)
run_study(one_replicate, rows, run = 4, replicates = 1000)
