skip_without_engine()

test_that("cav and psor agree with msm", {
  cav <- read.csv(shared("reference", "data", "cav.csv"))
  psor <- read.csv(shared("reference", "psor-constrained", "panel.csv"))
  expected <- function(case) jsonlite::fromJSON(shared("reference", case, "expected.json"))

  fit <- ms_fit(state ~ time, subject, cav, c("1->2", "1->4", "2->1", "2->3", "2->4", "3->2", "3->4"), exact = 4)
  reference <- expected("cav-basic")
  estimates <- reference$mle$parameters
  expect_equal(unname(coef(fit)), estimates$estimate, tolerance = 1e-5)
  expect_equal(unname(sqrt(diag(vcov(fit)))), estimates$se, tolerance = 1e-4)
  expect_equal(AIC(fit), reference$mle$minus2LogLik + 14, tolerance = 1e-9)
  upper <- estimates$estimate + qnorm(0.95) * estimates$se
  expect_equal(unname(confint(fit, level = 0.9)[, 2]), upper, tolerance = 1e-4)
  at_ten <- reference$derived$profiles$transitionProbabilitiesAt10
  expect_equal(predict(fit, times = 10)$estimate, at_ten$estimate[[1]][1, ], tolerance = 1e-5)
  expect_equal(predict(fit, times = 10, from = 2)$std_error, at_ten$se[[1]][2, ], tolerance = 1e-3)

  tied <- ms_fit(
    state ~ time, subject, psor, rbind(c(0, 1, 0, 0), c(0, 0, 1, 0), c(0, 0, 0, 1), 0), ~ ollwsdrt + hieffusn,
    equal = list(list(term = "hieffusn"), list(term = "ollwsdrt", transitions = c("1->2", "2->3")))
  )
  reference <- expected("psor-constrained")$mle
  free <- c(paste0(c("1->2", "2->3", "3->4"), ":log_rate"), "1->2:ollwsdrt", "3->4:ollwsdrt", "2->3:hieffusn")
  expect_equal(unname(coef(tied)[free]), reference$parameters$estimate, tolerance = 1e-5)
  expect_equal(unname(sqrt(diag(vcov(tied))[free])), reference$parameters$se, tolerance = 1e-4)
  expect_equal(AIC(tied), reference$minus2LogLik + 12, tolerance = 1e-9)
  expect_equal(rowMeans(confint(tied)), coef(tied))
  expect_equal(sum(predict(tied, data.frame(ollwsdrt = 1, hieffusn = 0), times = 10)$estimate), 1)
})

test_that("a formula means what it does to glm", {
  # With exact times and one constant rate, the model is a Poisson regression.
  set.seed(1)
  people <- data.frame(
    id = 1:300, x = runif(300, 1, 3), flag = runif(300) < 0.5, grade = ordered(sample(3, 300, TRUE)),
    arm = factor(sample(c("z, \"é\"", "a b", "=1"), 300, TRUE), c("unused", "z, \"é\"", "=1", "a b")),
    code = sample(c("1", "2", "10"), 300, TRUE), `my dose` = rexp(300), day = as.Date("2020-01-01") + 1:300 %% 7,
    years = rexp(300), state = "dead", check.names = FALSE
  )
  long <- rbind(people, replace(people, c("years", "state"), list(0, "alive")))
  formulas <- c(
    ~ arm * x + flag + code + `my dose`, ~ arm:x + grade + day, ~ splines::ns(x, 2) * flag + log(x) + factor(code)
  )
  for (formula in formulas) {
    fit <- ms_fit(state ~ years, id, tibble::as_tibble(long), "alive->dead", formula, exact = "all")
    poisson <- glm(update(formula, rep(1, 300) ~ .), "poisson", people, offset = log(years), epsilon = 1e-12)
    expect_equal(fit$estimates$term[-1], gsub("`", "", names(coef(poisson))[-1]))
    expect_equal(unname(coef(fit)), unname(coef(poisson)), tolerance = 1e-5)
    expect_equal(unname(vcov(fit)), unname(vcov(poisson)), tolerance = 1e-3)
    new <- replace(people[c(7, 3, 7, 9), ], "years", 1)
    new$x[4] <- NA
    predicted <- predict(fit, new, times = 1, quantities = "hazard")
    expect_equal(predicted$estimate, unname(predict(poisson, new, "response")), tolerance = 1e-4)
    expect_identical(predicted$x, new$x)
  }
})

test_that("the methods agree with each other", {
  plain <- fit_visits()
  fit <- fit_visits(covariates = list("well->ill" = ~treated))
  path <- tempfile()
  saveRDS(fit, path)

  expect_equal(setdiff(names(coef(fit)), names(coef(plain))), "well->ill:treated")
  expect_equal(anova(plain, fit)[2, "Pr(>Chisq)"], pchisq(2 * c(logLik(fit) - logLik(plain)), 1, lower.tail = FALSE))
  expect_equal(glance(fit)[c("AIC", "df", "nobs")], data.frame(AIC = fit$tables$model_fit$aic, df = 5L, nobs = 200L))
  expect_equal(tidy(fit, exponentiate = TRUE)$conf.low, unname(exp(confint(fit)[, 1])))
  expect_equal(summary(fit)$ratios["well->ill:treated", "estimate"], exp(coef(fit)[["well->ill:treated"]]))
  expect_output(print(summary(fit)), "200 subjects")
  expect_output(print(fit), "well->ill +treated")
  grDevices::pdf(NULL)
  drawn <- plot(readRDS(path), data.frame(treated = 0:1), times = 1:2)
  grDevices::dev.off()
  contrasts <- predict(fit, data.frame(treated = 0:1), times = 1, contrast = "treated")
  expect_equal(contrasts$estimate[1], diff(drawn$estimate[drawn$time == 1 & drawn$target == "well"]))
  expect_error(anova(plain, fit_visits(visits[visits$id > 5, ])), "same subjects")
})

test_that("dates count from each subject's first", {
  rounded <- transform(visits, years = round(years * 365.25) / 365.25)
  dated <- transform(rounded, years = as.Date("2001-03-04") + id + round(years * 365.25))
  fit <- fit_visits(dated[rev(seq_len(nrow(dated))), ])

  expect_equal(coef(fit), coef(fit_visits(rounded)), tolerance = 1e-6)
  expect_equal(coef(fit_visits(dated, dates = list(unit = "days"))), coef(fit) - log(365.25), tolerance = 1e-6)
  expect_equal(max(predict(fit)$time), max(pretty(rounded$years, 10)))
})

test_that("further keys reach the sample, the analysis, the model and the transitions", {
  fit <- fit_visits(hazard = "piecewise", cuts = 2, cluster = age, level = 0.9, states = c("well", "ill", "dead"))

  expect_true("ill->dead:log_rate@2" %in% rownames(vcov(fit)))
  expect_equal(colnames(confint(fit)), c("5 %", "95 %"))
  expect_error(fit_visits(censord = 1), "Did you mean 'censored'", class = "multistate_error")

  paths <- ms_simulate(trial)$trial
  cox <- ms_fit(data = paths, transitions = "alive->dead", covariates = ~treated, design = "follow_up", method = "cox")
  reference <- survival::coxph(survival::Surv(stop, !is.na(to)) ~ treated, paths)
  expect_equal(c(coef(cox), vcov(cox), AIC(cox)), c(coef(reference), vcov(reference), AIC(reference)),
               tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("errors and warnings name the user's argument, column and row", {
  wrong <- visits
  wrong$state[10] <- "gone"
  expect_error(fit_visits(wrong), "^data, row 10: .*'gone'")
  expect_error(fit_visits(wrong[-1, ]), "row 9 [named \"10\"]", fixed = TRUE)
  wrong <- transform(visits, state = replace(state, 2, NA))
  expect_warning(fit_visits(wrong), "row 2\\b", class = "multistate_warning")
  expect_error(fit_visits(covariates = ~treatd), "argument 'covariates'.*'treated'")
  expect_error(ms_fit(state ~ years, patient, visits, moves), "`subject`.*patient")
  expect_error(ms_fit(state ~ years, id, visits), "'transitions'")
})

test_that("a fit leaves no file, and the random numbers as they were", {
  set.seed(1)
  before <- list(.Random.seed, list.files(tempdir()))
  fit_visits()
  expect_identical(list(.Random.seed, list.files(tempdir())), before)
})

test_that("a Cox model predicts for the covariates and strata of new data, however they were named", {
  paths <- transform(ms_simulate(trial)$trial, dose = 1 + subject %% 7, centre = c("a", "b")[1 + subject %% 2])
  new <- data.frame(treated = 0:1, dose = c(2, 6), centre = c("b", "a"))
  strata <- survival::strata
  reference <- survival::coxph(survival::Surv(stop, !is.na(to)) ~ treated + log(dose) + strata(centre), paths)
  expected <- summary(survival::survfit(reference, new), times = 2)$cumhaz

  for (covariates in list(c("treated", "log(dose)"), list("alive->dead" = ~ treated + log(dose)))) {
    cox <- ms_fit(data = paths, transitions = "alive->dead", covariates = covariates, design = "follow_up",
                  method = "cox", strata = "centre")
    expect_equal(predict(cox, new, 2, "cumulative_hazard")$estimate, expected, tolerance = 1e-6)
  }
})

test_that("time ratios and a phase's effects can be given by transition", {
  hazards <- fit_visits(covariates = list("well->ill" = ~treated))
  times <- fit_visits(accelerated = list("well->ill" = ~treated))
  expect_equal(coef(times)[["well->ill:treated"]], -coef(hazards)[["well->ill:treated"]], tolerance = 1e-5)

  phased <- suppressWarnings(fit_visits(phases = c(ill = 2), covariates = list("ill_a->dead" = ~treated)))
  expect_equal(grep("treated", names(coef(phased)), value = TRUE), "ill_a->dead:treated")
  expect_warning(anova(fit_visits(), phased), "not chi-squared")
})

test_that("a prediction needs no covariate of an outcome", {
  marked <- transform(visits, marker = ifelse(state == "dead", NA, 3 * (state == "ill") + sin(seq_along(id))))
  fit <- fit_visits(marked, covariates = ~treated,
                    outcomes = list(marker = list(law = "normal", covariates = ~ poly(age, 2))))
  new <- data.frame(treated = 0:1)
  expect_equal(predict(fit, new, 2), predict(fit_visits(covariates = ~treated), new, 2), tolerance = 1e-4)
})

test_that("anova knows which families and knots are nested", {
  paths <- ms_simulate(trial)$trial
  fit <- function(...) ms_fit(data = paths, transitions = "alive->dead", design = "follow_up", ...)
  spline <- function(count) fit(hazard = "royston_parmar", inner_knots = count)

  expect_silent(anova(fit(hazard = "lognormal", accelerated = ~treated),
                      fit(hazard = "generalised_gamma", accelerated = ~treated)))
  expect_silent(anova(spline(1), spline(3)))
  expect_warning(anova(spline(1), spline(2)), "lacks the knot of alive->dead")
})
