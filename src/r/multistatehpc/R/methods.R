#' Read a fitted model
#'
#' The usual functions work on the result of [ms_fit()], and so do [AIC()], [BIC()] and [update()].
#'
#' Coefficients are on the log scale, and are named by target and term, as in `"1->2:sexM"`; a band of time adds its
#' start, as in `"1->2:log_rate@5"`. One that the data cannot determine is `NA`. `nobs()` is the number of subjects.
#' `confint()` gives the kind of interval that the fit asked for: Wald, profile or bootstrap. `anova()` tests each
#' model against the one before it, by the likelihood ratio.
#'
#' @param object,x A result of [ms_fit()].
#' @param parm The names or positions of coefficients. The default is all.
#' @param level The coverage. Any but that of the fit has the model fitted again.
#' @param digits The significant digits to print.
#' @param ... For `anova()`, further fits to the same data. Otherwise unused.
#' @return What the same function gives for other models. The summary has `coefficients`, a matrix, and `ratios`, a
#'   data frame of rates and hazard ratios with their intervals.
#' @examplesIf nzchar(ms_engine(required = FALSE))
#' visits <- read.csv(system.file("extdata", "visits.csv", package = "multistatehpc"))
#' plain <- ms_fit(state ~ years, id, visits, c("well->ill", "ill->well", "well->dead", "ill->dead"), exact = "dead")
#' treated <- update(plain, covariates = ~treated)
#' exp(cbind(coef(treated), confint(treated)))
#' AIC(plain, treated)
#' anova(plain, treated)
#' @export
summary.ms_fit <- function(object, ...) {
  rows <- object$estimates
  coefficients <- cbind(rows$estimate, rows$std_error, rows$estimate / rows$std_error, rows$p_value)
  dimnames(coefficients) <- list(row_names(rows), c("Estimate", "Std. Error", "z value", "Pr(>|z|)"))
  ratios <- exp(rows[c("estimate", "conf_low", "conf_high")])
  rownames(ratios) <- sub(":log_", ":", row_names(rows), fixed = TRUE)
  structure(
    list(fit = object, coefficients = coefficients, ratios = ratios[is_log_scale(object), ]),
    class = "summary.ms_fit"
  )
}

# Logs of parameters, and the effects of the model's covariates on its transitions.
is_log_scale <- function(fit) {
  rows <- fit$estimates
  regressors <- if (!is.null(fit$saved)) vapply(jsonlite::parse_json(fit$saved)$regressors, `[[`, "", "name")
  is_cox <- identical(fit$spec$keys[["method"]], "cox")
  startsWith(rows$term, "log_") | (grepl("->", rows$target, fixed = TRUE) & (is_cox | rows$term %in% regressors))
}

#' @export
print.summary.ms_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x$fit)
  stats::printCoefmat(x$coefficients, digits = digits, na.print = "", ...)
  if (nrow(x$ratios) > 0) {
    cat("\nRates and ratios, with ", 100 * x$fit$level, "% intervals:\n", sep = "")
    print(x$ratios, digits = digits)
  }
  print_ending(x$fit)
  invisible(x)
}

#' @rdname summary.ms_fit
#' @export
print.ms_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x)
  shown <- x$estimates[c("target", "term", "time", "estimate", "std_error", "conf_low", "conf_high")]
  print(Filter(function(column) !all(is.na(column)), shown), digits = digits, row.names = FALSE)
  print_ending(x)
  invisible(x)
}

print_heading <- function(fit) cat("Call:\n", paste(deparse(fit$call, nlines = 10), collapse = "\n"), "\n\n", sep = "")

print_ending <- function(fit) {
  about <- glance.ms_fit(fit)
  cat("\n", about$nobs, " subjects", sep = "")
  if (!is.na(about$logLik)) cat(sprintf("; log-likelihood %.2f", about$logLik))
  if (!is.na(about$AIC)) cat(sprintf(" with %d parameters; AIC %.2f", about$df, about$AIC))
  cat("\n")
  if (fit$status != "converged") cat("Status ", fit$status, ": ", fit$message, "\n", sep = "")
}

row_names <- function(rows) paste0(rows$target, ":", rows$term, ifelse(is.na(rows$time), "", paste0("@", rows$time)))

#' @rdname summary.ms_fit
#' @importFrom stats coef
#' @export
coef.ms_fit <- function(object, ...) stats::setNames(object$estimates$estimate, row_names(object$estimates))

#' @rdname summary.ms_fit
#' @importFrom stats vcov
#' @export
vcov.ms_fit <- function(object, ...) {
  table <- object$tables[["covariance"]] %||% refuse("This fit has no covariance matrix.")
  labels <- row_names(object$estimates)
  at <- match(labels, row_names(table))
  covariance <- as.matrix(table[ncol(table) - nrow(table) + seq_len(nrow(table))])[at, at, drop = FALSE]
  dimnames(covariance) <- list(labels, labels)
  covariance
}

#' @rdname summary.ms_fit
#' @importFrom stats logLik
#' @export
logLik.ms_fit <- function(object, ...) {
  value <- object$tables$fits$log_likelihood
  free <- object$tables[["model_fit"]]$parameters %||% if (is.na(value)) NA else covariance_rank(object)
  structure(value, df = free, nobs = nobs.ms_fit(object), class = "logLik")
}

# Some methods also have rows for sums of their parameters, which must not be counted.
covariance_rank <- function(fit) {
  known <- which(fit$estimates$std_error > 0)
  covariance <- if (!is.null(fit$tables[["covariance"]])) vcov(fit)[known, known, drop = FALSE]
  if (length(covariance) == 0 || anyNA(covariance)) NA else qr(stats::cov2cor(covariance), tol = 1e-9)$rank
}

#' @rdname summary.ms_fit
#' @importFrom stats nobs
#' @export
nobs.ms_fit <- function(object, ...) as.integer(object$tables$fits$subjects)

#' @rdname summary.ms_fit
#' @importFrom stats confint
#' @export
confint.ms_fit <- function(object, parm, level = object$level, ...) {
  rows <- object$estimates
  if (!identical(level, object$level)) {
    rows <- suppressWarnings(run_fit(object$spec, level = level))$tables$estimates
  }
  limits <- cbind(rows$conf_low, rows$conf_high)
  dimnames(limits) <- list(row_names(rows), paste(format(50 + c(-50, 50) * level, trim = TRUE, digits = 3), "%"))
  if (missing(parm)) {
    return(limits)
  }
  if (is.character(parm) && !all(parm %in% rownames(limits))) {
    refuse("`parm` must be among the names of the coefficients, such as \"", rownames(limits)[1], "\".")
  }
  limits[parm, , drop = FALSE]
}

#' @rdname summary.ms_fit
#' @importFrom stats anova
#' @export
anova.ms_fit <- function(object, ...) {
  fits <- list(object, ...)
  if (length(fits) < 2 || !all(vapply(fits, inherits, NA, "ms_fit"))) {
    refuse("anova() compares two or more results of ms_fit(), as in anova(smaller, larger).")
  }
  if (any(c("weights", "cluster") %in% unlist(lapply(fits, function(fit) names(fit$spec$keys))))) {
    refuse("The likelihood-ratio test does not hold with `weights` or `cluster`.")
  }
  if (nrow(unique(t(vapply(fits, function(fit) c(nobs(fit), nrow(fit$spec$data)), numeric(2))))) > 1) {
    refuse("The models were not fitted to the same subjects. Leave out those with missing covariates from all.")
  }
  about <- do.call(rbind, lapply(fits, glance.ms_fit))
  freedom <- c(NA, diff(about$df))
  statistic <- c(NA, 2 * diff(about$logLik)) * ifelse(freedom == 0, NA, sign(freedom))
  for (i in seq_along(fits)[-1]) {
    do.call(check_nesting, unname(fits[if (isTRUE(freedom[i] < 0)) c(i, i - 1) else c(i - 1, i)]))
  }
  table <- data.frame(
    about$df, about$logLik, about$AIC, statistic, abs(freedom),
    stats::pchisq(statistic, abs(freedom), lower.tail = FALSE)
  )
  names(table) <- c("npar", "logLik", "AIC", "Chisq", "Df", "Pr(>Chisq)")
  written <- as.list(substitute(list(object, ...)))[-1]
  if (all(vapply(written, is.name, NA))) rownames(table) <- make.unique(as.character(written))
  structure(table, heading = "Likelihood-ratio tests\n", class = c("anova", "data.frame"))
}

check_nesting <- function(small, large) {
  # A lognormal's meanlog is a generalised gamma's mu.
  terms <- lapply(list(small, large), function(fit) sub(":meanlog$", ":mu", names(coef(fit))))
  knots <- lapply(list(small, large), inner_knots_of)
  lacking <- c(
    grep(":log_", setdiff(terms[[1]], terms[[2]]), value = TRUE, invert = TRUE), setdiff(knots[[1]], knots[[2]])
  )
  if (!identical(count_phases(small), count_phases(large))) {
    caution("The models differ in their phases, so the likelihood ratio is not chi-squared. Compare them by AIC.")
  } else if (length(lacking) > 0) {
    caution("The models may not be nested: the larger one lacks ", lacking[1], ".")
  }
}

count_phases <- function(fit) sum(as.numeric(unlist(fit$spec$keys[["phases"]])) - 1)

inner_knots_of <- function(fit) {
  knots <- fit$tables[["knots"]]
  inner <- duplicated(knots$target) & duplicated(knots$target, fromLast = TRUE)
  sprintf("the knot of %s at %.6g", knots$target[inner], knots$time[inner])
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' A fitted model as data frames
#'
#' `tidy()` gives a row for each coefficient, and `glance()` one for the fit, with the names that broom uses. An
#' estimator for [ms_run()] may return `tidy(fit)` as it is.
#'
#' @param x A result of [ms_fit()].
#' @param conf.int,conf.level Whether to give intervals, and their coverage.
#' @param exponentiate Whether estimates and intervals are to be rates and ratios, in place of their logs.
#' @param ... Unused.
#' @return A data frame.
#' @examplesIf nzchar(ms_engine(required = FALSE))
#' visits <- read.csv(system.file("extdata", "visits.csv", package = "multistatehpc"))
#' fit <- ms_fit(state ~ years, id, visits, c("well->ill", "ill->well", "well->dead", "ill->dead"), ~treated, "dead")
#' tidy(fit, exponentiate = TRUE)
#' glance(fit)
#' @method tidy ms_fit
#' @export
tidy.ms_fit <- function(x, conf.int = TRUE, conf.level = x$level, # nolint: object_name_linter.
                        exponentiate = FALSE, ...) {
  rows <- x$estimates
  scale <- if (exponentiate) exp else identity
  table <- data.frame(
    rows[c("target", "term", if (any(!is.na(rows$time))) "time")],
    estimate = scale(rows$estimate), std.error = rows$std_error, statistic = rows$estimate / rows$std_error,
    p.value = rows$p_value
  )
  if (conf.int) table[c("conf.low", "conf.high")] <- scale(unname(confint(x, level = conf.level)))
  table
}

#' @rdname tidy.ms_fit
#' @method glance ms_fit
#' @export
glance.ms_fit <- function(x, ...) {
  likelihood <- logLik(x)
  ordinary <- if (is.null(x$spec$keys[["weights"]])) 1 else NA
  data.frame(
    logLik = c(likelihood), AIC = ordinary * stats::AIC(likelihood), BIC = ordinary * stats::BIC(likelihood),
    df = as.integer(attr(likelihood, "df")), nobs = nobs(x), status = x$status
  )
}
