# The study of cross-section.yaml in vectorised R. It runs a tenth of the replicates and scales the time up.
# Usage: Rscript cross-section.R DATA_FOLDER OUT.csv
out <- commandArgs(trailingOnly = TRUE)[2]
replicates <- 500
scale <- 5000 / replicates
n <- 10000
rate_01 <- 0.149238021
rate_12 <- 1.06308922
death <- 0.850716559

fit <- function(design, y) {
  result <- glm.fit(design, y, family = binomial())
  c(result$coefficients[2], sqrt(chol2inv(result$R)[2, 2]))
}

one <- function() {
  x <- runif(n) < 0.5
  age <- runif(n, 0, 10)
  left <- rexp(n, rate_01 + death)

  # Only those who fall ill before the survey need the rest of their lives.
  ill <- which(left < age & runif(n) < rate_01 / (rate_01 + death))
  x <- x[ill]
  age <- age[ill]
  progress <- rate_12 * 0.35^x
  second <- left[ill] + rexp(length(ill), progress + death)
  progressed <- runif(length(ill)) < progress / (progress + death)
  died <- second + rexp(length(ill), death * 0.5^x)
  case <- progressed & second < age & died > age
  seen <- case | second > age
  c(fit(cbind(1, x[seen]), case[seen]), fit(cbind(1, x[seen], age[seen]), case[seen]))
}

set.seed(1)
invisible(replicate(5, one()))
seconds <- system.time(results <- replicate(replicates, one()))[["elapsed"]]
cat("seconds:", seconds * scale, "\n")

estimates <- results[c(1, 3), ]
write.csv(
  data.frame(
    analysis = c("crude", "age_adjusted"), target = "2", term = "x", time = NA,
    estimate = rowMeans(estimates),
    tolerance = 4 * apply(estimates, 1, sd) * sqrt((1 + 1 / scale) / replicates)
  ),
  out, row.names = FALSE, na = ""
)
