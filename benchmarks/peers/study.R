# Runs some of a study's replicates, says how long the others would take, and writes the means of the estimates.
# A replicate gives a matrix with a row for each of `rows`: the estimate and its standard error.
run_study <- function(one_replicate, rows, run, replicates) {
  set.seed(1)
  first <- one_replicate() # This one also loads and compiles, so the others are not reckoned from it.
  seconds <- sum(system.time(others <- replicate(run - 1, one_replicate(), simplify = FALSE))[1:2])
  cat("seconds_not_run:", seconds / (run - 1) * (replicates - run), "\n")
  results <- simplify2array(c(list(first), others))
  estimates <- matrix(results[, 1, ], nrow(rows))
  spread <- pmax(apply(estimates, 1, sd), apply(matrix(results[, 2, ], nrow(rows)), 1, median))
  if (is.null(rows$time)) rows$time <- NA
  rows$estimate <- rowMeans(estimates)
  rows$tolerance <- 4 * spread * sqrt(1 / run + 1 / replicates)
  write.csv(rows, commandArgs(trailingOnly = TRUE)[2], row.names = FALSE, na = "")
}

# The illness-death model of panel-study.yaml and cox-study.yaml: covariates, and the times of illness and death.
illness_death <- function(n) {
  x <- rbinom(n, 1, 0.5)
  z <- rnorm(n)
  ill <- rexp(n, 0.04 * exp(0.5 * x + 0.2 * z))
  dead <- rexp(n, 0.03 * exp(0.2 * z))
  ill[ill > dead] <- Inf
  data.frame(x, z, ill, dead = ifelse(is.finite(ill), ill + rexp(n, 0.15 * exp(0.2 * z)), dead))
}

# The same people at entry and at six visits about two years apart, until an exactly timed death.
illness_death_panel <- function(n) {
  people <- illness_death(n)
  time <- c(rbind(0, apply(matrix(runif(6 * n, 1.5, 2.5), 6), 2, cumsum)))
  visits <- cbind(people[rep(seq_len(n), each = 7), ], subject = rep(seq_len(n), each = 7), time)
  visits$state <- ifelse(time >= visits$dead, 3, ifelse(time >= visits$ill, 2, 1))
  visits$time <- pmin(time, visits$dead)
  visits[visits$state < 3 | c(0, head(visits$state, -1)) < 3, ]
}
