# The studies of gamma-study.yaml and spline-study.yaml: vectorised draws, and a flexsurv fit for each transition.
# Usage: Rscript flexsurv.R DATA_FOLDER OUT.csv gamma-study|spline-study
source(file.path(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "study.R"))
suppressPackageStartupMessages(library(flexsurv))
n <- 1000
is_gamma <- commandArgs(trailingOnly = TRUE)[3] == "gamma-study"

# The latent time of transition k, given its linear predictor.
latent <- function(k, effect) {
  if (is_gamma) {
    flexsurv::rgengamma(n, c(1.5, 2, 1)[k] + effect, c(0.8, 0.8, 0.7)[k], c(0.5, 1, -0.4)[k])
  } else {
    c(4, 7, 3)[k] * expm1(rexp(n) / exp(effect))^(1 / c(2, 1.2, 1.5)[k])
  }
}

fit <- function(sojourns) {
  formula <- survival::Surv(time, event) ~ x + z
  model <- if (is_gamma) {
    flexsurv::flexsurvreg(formula, data = sojourns, dist = "gengamma")
  } else {
    flexsurv::flexsurvspline(formula, data = sojourns, k = 2)
  }
  model$res.t[, c("est", "se")]
}

one_replicate <- function() {
  x <- rbinom(n, 1, 0.5)
  z <- rnorm(n)
  ill <- latent(1, 0.4 * x + 0.2 * z)
  dead <- latent(2, 0.3 * x)
  stay <- latent(3, 0.2 * x + 0.1 * z)
  end <- runif(n, 0, 20)
  time <- pmin(ill, dead, end)
  rbind(
    fit(data.frame(x, z, time, event = ill == time)),
    fit(data.frame(x, z, time, event = dead == time)),
    fit(data.frame(x, z, time = pmin(stay, end - ill), event = stay < end - ill)[ill == time, ])
  )
}

terms <- c(if (is_gamma) c("mu", "log_sigma", "Q") else paste0("gamma", 0:3), "x", "z")
rows <- data.frame(analysis = "likelihood", target = rep(c("1->2", "1->3", "2->3"), each = length(terms)), term = terms)
run_study(one_replicate, rows, run = 40, replicates = 1000)
