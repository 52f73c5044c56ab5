# The study of phase-type-study.yaml: vectorised draws, and msm from one start near the true values.
# Usage: Rscript phase-type-study.R DATA_FOLDER OUT.csv
source(file.path(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "study.R"))
n <- 500

draw <- function() {
  ill <- rexp(n, 0.5 + 0.8) + ifelse(runif(n) < 0.5 / 1.3, rexp(n, 0.08), 0)
  people <- data.frame(ill, dead = ill + rexp(n, 0.25))
  time <- c(rbind(0, apply(matrix(runif(8 * n, 0.6, 1.2), 8), 2, cumsum)))
  visits <- cbind(people[rep(seq_len(n), each = 9), ], subject = rep(seq_len(n), each = 9), time)
  visits$state <- ifelse(time >= visits$dead, 3, ifelse(time >= visits$ill, 2, 1))
  visits$time <- pmin(time, visits$dead)
  visits[visits$state < 3 | c(0, head(visits$state, -1)) < 3, ]
}

one_replicate <- function() {
  visits <- draw()
  fit <- msm::msm(
    state ~ time, subject = subject, data = visits, obstype = ifelse(visits$state == 3, 3, 1),
    qmatrix = rbind(c(0, 0.4, 0), c(0, 0, 0.2), 0),
    phase.states = 1, phase.inits = list(list(trans = 0.4, exit = matrix(c(0.6, 0.1), 1))),
    control = list(fnscale = nrow(visits), maxit = 10000)
  )
  free <- fit$paramdata$optpars
  cbind(fit$estimates[free], sqrt(diag(fit$covmat))[free])
}

rows <- data.frame(analysis = "panel", target = c("1a->1b", "1a->2", "1b->2", "2->3"), term = "log_rate")
run_study(one_replicate, rows, run = 8, replicates = 1000)
