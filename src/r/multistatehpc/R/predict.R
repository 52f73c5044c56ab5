#' Predict from a fitted model
#'
#' Works out what follows from a fit, with intervals: by default, the chance of being in each state at each time.
#'
#' @param object,x A result of [ms_fit()].
#' @param newdata A data frame with a row for each set of covariates. A covariate that it lacks is at its mean, or its
#'   first level.
#' @param times The times to predict for. For `occupancy`, the default spans those of the data.
#' @param quantities What to predict, such as `"occupancy"`, `"transition_probability"`, `"hazard"`, `"sojourn"`,
#'   `"stay"` or `"life_expectancy"`.
#' @param level The coverage of the intervals.
#' @param ... Any other key of an experiment's `predict`, such as `from = 2`, `s = 60` or `contrast = "sex"`.
#' @return A data frame with the covariates, `quantity`, `target`, `time`, `estimate`, `std_error`, `conf_low` and
#'   `conf_high`, in the order of the rows of `newdata`. With `contrast`, it holds the contrasts instead. `plot()`
#'   draws a panel for each target, and returns the same invisibly.
#' @examplesIf nzchar(ms_engine(required = FALSE))
#' visits <- read.csv(system.file("extdata", "visits.csv", package = "multistatehpc"))
#' fit <- ms_fit(state ~ years, id, visits, c("well->ill", "ill->well", "well->dead", "ill->dead"), ~treated, "dead")
#' predict(fit, data.frame(treated = 0:1), times = 5)
#' plot(fit, data.frame(treated = 0:1))
#' @importFrom stats predict
#' @export
predict.ms_fit <- function(object, newdata = NULL, times = NULL, quantities = "occupancy", level = object$level, ...) {
  require_names(list(...), "...")
  keys <- list(quantities = quantities, ...)
  keys$times <- unname(times) %||% if (identical(quantities, "occupancy")) default_times(object, keys[["s"]], 10)
  if (is.null(newdata)) {
    tables <- run_predictions(object, keys, level)
    return(tables[["contrasts"]] %||% tables$predictions)
  }
  if (!is.list(newdata) || NROW(newdata <- as.data.frame(newdata, optional = TRUE)) == 0) {
    refuse("`newdata` must be a data frame with at least one row.")
  }
  profiles <- profiles_of(object, newdata)
  complete <- stats::complete.cases(cbind(profiles, 0))
  if (!any(complete)) {
    refuse("Every row of `newdata` has a missing covariate.")
  }
  codes <- row_codes(profiles[complete, , drop = FALSE])
  keys$at <- if (ncol(profiles) > 0) profiles[complete, , drop = FALSE][!duplicated(codes), , drop = FALSE]
  tables <- run_predictions(object, keys, level)
  wanted <- replace(rep(NA, nrow(newdata)), complete, codes)
  tables[["contrasts"]] %||% spread_predictions(tables$predictions, wanted, newdata[attr(profiles, "variables")])
}

# The covariates of the model that new data give, as the engine knows them.
profiles_of <- function(fit, newdata) {
  of_records <- c("outcomes", "misclassified_covariates", "initial_covariates", "onset_to_entry")
  codings <- Filter(function(coding) !any(coding$argument %in% of_records), fit$codings)
  coded <- add_coded(newdata, codings, "newdata")
  known <- if (is.null(fit$saved)) {
    terms <- as.character(unlist(fit$spec$keys[c("covariates", "strata")]))
    parts <- sub("^log\\((.*)\\)$", "\\1", unlist(strsplit(setdiff(terms, names(fit$spec$data)), ":", fixed = TRUE)))
    c(terms, parts, unlist(lapply(codings, function(coding) c(coding$variables, coding$entries))))
  } else {
    vapply(jsonlite::parse_json(fit$saved)$covariates, `[[`, "", "name")
  }
  absent <- setdiff(intersect(known, names(fit$spec$data)), names(coded))
  if (length(absent) > 0) {
    message("`newdata` lacks ", toString(absent), ", for which the mean or the first level is used.")
  }
  variables <- c(known, "birth", unlist(lapply(codings, `[[`, "variables")))
  structure(coded[intersect(names(coded), c(known, "birth"))], variables = intersect(names(newdata), variables))
}

# Numbers the distinct rows of a table in the order in which they first appear.
row_codes <- function(table) {
  text <- do.call(paste, c(lapply(unname(table), function(column) match(column, column)), list(rep("", nrow(table)))))
  match(text, unique(text))
}

covariate_columns <- function(predictions) predictions[seq_len(match("quantity", names(predictions)) - 1)]

# Gives each row of the new data the predictions of its profile, under its own columns.
spread_predictions <- function(predictions, wanted, newdata) {
  labels <- covariate_columns(predictions)
  blocks <- split(seq_len(nrow(predictions)), row_codes(labels))
  if (length(blocks) != max(wanted, na.rm = TRUE)) {
    # Quantities of a whole population belong to no one birth date, and so to no one row.
    return(predictions)
  }
  rows <- blocks[replace(wanted, is.na(wanted), 1)]
  owner <- rep(seq_along(rows), lengths(rows))
  values <- predictions[unlist(rows), setdiff(names(predictions), names(labels))]
  values[is.na(wanted[owner]), c("estimate", "std_error", "conf_low", "conf_high")] <- NA
  names(newdata) <- ifelse(names(newdata) %in% names(values), paste0("covariate_", names(newdata)), names(newdata))
  data.frame(newdata[owner, , drop = FALSE], values, row.names = NULL, check.names = FALSE)
}

run_predictions <- function(fit, keys, level) {
  if (fit$status %in% c("failed", "not_converged")) {
    refuse("A fit with the status ", fit$status, " has no predictions.")
  }
  if (is.null(fit$saved)) {
    return(run_fit(fit$spec, predict = keys, level = level)$tables)
  }
  folder <- new_folder()
  on.exit(unlink(folder, recursive = TRUE))
  writeLines(fit$saved, file.path(folder, "fit.json"), useBytes = TRUE)
  spec <- list(keys = list(method = "predict", fit = file.path(folder, "fit.json")), threads = fit$spec$threads)
  run_fit(spec, predict = keys, level = level)$tables
}

default_times <- function(fit, start, count) {
  keys <- fit$spec$keys
  columns <- intersect(c(unlist(keys$columns[c("time", "stop")]), "time", "stop"), names(fit$spec$data))
  if (length(columns) == 0) {
    refuse("Give the `times` to predict for.")
  }
  times <- fit$spec$data[[columns[1]]]
  if (inherits(times, c("Date", "POSIXt"))) {
    days <- c(years = 365.25, months = 365.25 / 12, weeks = 7, days = 1, hours = 1 / 24)[[keys$dates$unit]]
    times <- difftime(times, fit$spec$data[[keys$dates$from]] %||% keys$dates$from, units = "days") / days
  }
  span <- c(max(start %||% keys[["origin"]] %||% 0), max(as.numeric(times), na.rm = TRUE))
  Filter(function(time) time >= span[1], pretty(span, count))
}

#' @rdname predict.ms_fit
#' @export
plot.ms_fit <- function(x, newdata = NULL, times = NULL, quantities = "occupancy", ...) {
  table <- predict(x, newdata, times %||% default_times(x, list(...)[["s"]], 50), quantities, ...)
  drawn <- table[!is.na(table$time) & !is.na(table$estimate), ]
  if (nrow(drawn) == 0) {
    refuse("None of these `quantities` changes with time, so there is nothing to plot.")
  }
  groups <- cbind(covariate_columns(drawn), drawn[intersect(c("s", "from"), names(drawn))])
  groups <- Filter(function(column) length(unique(column)) > 1, groups)
  labels <- do.call(paste, c(unname(Map(paste, names(groups), "=", groups)), sep = ", "))
  drawn$curve <- if (length(labels) > 0) factor(labels, unique(labels)) else factor("")
  panels <- split(drawn, row_codes(drawn[intersect(c("quantity", "target", "scale"), names(drawn))]))
  colours <- grDevices::hcl.colors(nlevels(drawn$curve), "Dark 3")
  before <- graphics::par(mfrow = rev(grDevices::n2mfrow(min(length(panels), 12))), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(before))
  for (i in seq_along(panels)) {
    plot_panel(panels[[i]], colours)
    if (i == 1 && length(labels) > 0) {
      graphics::legend("topright", levels(drawn$curve), col = colours, lwd = 2, bty = "n")
    }
  }
  invisible(table)
}

plot_panel <- function(panel, colours) {
  graphics::plot(
    range(panel$time), range(0, unlist(panel[c("estimate", "conf_low", "conf_high")]), finite = TRUE),
    type = "n", xlab = "Time", ylab = paste(chartr("_", " ", panel$quantity[1]), panel[["scale"]][1]),
    main = panel$target[1], las = 1
  )
  for (curve in split(panel, panel$curve, drop = TRUE)) {
    colour <- colours[curve$curve[1]]
    band <- curve[!is.na(curve$conf_low), ]
    graphics::polygon(
      c(band$time, rev(band$time)), c(band$conf_low, rev(band$conf_high)),
      col = grDevices::adjustcolor(colour, 0.2), border = NA
    )
    graphics::lines(curve$time, curve$estimate, col = colour, lwd = 2)
  }
}
