# The study of mstate-study.yaml: vectorised draws, coxph on the stacked transitions, and mstate's msfit and probtrans.
# Usage: Rscript mstate-study.R DATA_FOLDER OUT.csv
source(file.path(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "study.R"))
library(survival)
n <- 1000
moves <- mstate::trans.illdeath()
profile <- data.frame(trans = 1:3, strata = 1:3, x1 = c(1, 0, 0), x2 = c(0, 1, 0), x3 = c(0, 0, 1), z = 0)

# Stacked here and not by msprep, which would add to the time.
stack <- function(people) {
  end <- pmin(people$dead, runif(n, 0, 30))
  sick <- people$ill < end
  died <- people$dead == end
  long <- data.frame(
    trans = rep(1:3, c(n, n, sum(sick))),
    start = c(numeric(2 * n), people$ill[sick]),
    stop = c(rep(pmin(people$ill, end), 2), end[sick]),
    status = c(sick, died & !sick, died[sick]),
    people[c(1:n, 1:n, which(sick)), c("x", "z")],
    row.names = NULL
  )
  long[c("x1", "x2", "x3")] <- long$x * outer(long$trans, 1:3, "==")
  long
}

one_replicate <- function() {
  fit <- survival::coxph(
    Surv(start, stop, status) ~ x1 + x2 + x3 + z + strata(trans), stack(illness_death(n)),
    ties = "breslow", model = TRUE, control = survival::coxph.control(timefix = FALSE)
  )
  path <- suppressWarnings(mstate::probtrans(mstate::msfit(fit, profile, trans = moves), predt = 0))[[1]]
  rbind(cbind(coef(fit), sqrt(diag(vcov(fit)))), matrix(unlist(path[findInterval(10, path$time), -1]), 3))
}

rows <- data.frame(
  analysis = "cox",
  target = c("1->2", "1->3", "2->3", "1->2", paste0(1:3, "|x=1|z=0")),
  term = c("x", "x", "x", "z", rep("occupancy", 3)),
  time = c(NA, NA, NA, NA, 10, 10, 10)
)
run_study(one_replicate, rows, run = 20, replicates = 1000)
