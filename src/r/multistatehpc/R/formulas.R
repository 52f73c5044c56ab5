# Turns R's formulas into the engine's lists of covariates.
#
# A term made of plain columns is passed by name, so that constraints and predictions can refer to it. Any other, such
# as ns(age, 3), an ordered factor or an interaction without its main effects, is passed as its columns of R's own
# model matrix. A "coding" records which is which, so that new data can be coded in the same way.

clock_names <- c("time", "entry_time")

# The names that the engine gives a meaning of its own.
role_names <- c(clock_names, "subject", "state")

new_coding <- function(formula, data, argument) {
  if ("." %in% all.vars(formula)) {
    refuse("In `", argument, "`: name the covariates, as `.` would include the state and the time.")
  }
  terms <- stats::delete.response(stats::terms(formula))
  if (length(formula) != 2 || !is.null(attr(terms, "offset")) || attr(terms, "intercept") == 0) {
    refuse("`", argument, "` must be a one-sided formula such as ~ sex + age, with an intercept and no offset.")
  }
  if (length(labels(terms)) == 0) {
    return(list(entries = list()))
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  uses <- attr(terms, "factors")
  plain <- vapply(variables, is_plain_variable, NA, data, environment(formula))
  categorical <- vapply(variables, function(variable) {
    is.name(variable) && as.character(variable) %in% names(data) && !is.numeric(data[[as.character(variable)]])
  }, NA)
  by_name <- apply(uses, 2, function(use) all(plain[use > 0]) && !any(categorical & use == 2))
  coding <- list(
    entries = as.list(gsub("`", "", labels(terms), fixed = TRUE)),
    factors = vapply(variables[plain & categorical], as.character, ""),
    variables = intersect(all.vars(terms), names(data))
  )
  if (all(by_name)) {
    return(coding)
  }

  frame <- coding_frame(terms, data, argument, drop.unused.levels = TRUE)
  matrix <- stats::model.matrix(attr(frame, "terms"), frame)
  term_of <- attr(matrix, "assign")
  coding$columns <- term_of %in% which(!by_name)
  coding$entries[!by_name] <- lapply(which(!by_name), function(term) column_names(matrix)[term_of == term])
  c(coding, list(
    terms = attr(frame, "terms"), levels = stats::.getXlevels(terms, frame), contrasts = attr(matrix, "contrasts")
  ))
}

# A name that is no column and no variable is left to the engine, which knows `entry_time` and suggests spellings.
is_plain_variable <- function(variable, data, environment) {
  if (!is.name(variable)) {
    return(FALSE)
  }
  name <- as.character(variable)
  column <- data[[name]]
  if (is.null(column)) {
    return(name %in% clock_names || !exists(name, environment) || is.function(get(name, environment)))
  }
  treatment <- !is.ordered(column) && is.null(attr(column, "contrasts")) &&
    getOption("contrasts")[[1]] == "contr.treatment"
  is_time <- inherits(column, c("Date", "POSIXt", "difftime"))
  usual <- if (is.numeric(column)) NCOL(column) == 1 else treatment && !is_time
  usual && !tolower(name) %in% role_names && !grepl(":", name, fixed = TRUE)
}

coding_frame <- function(terms, data, argument, ...) {
  clocks <- setdiff(intersect(clock_names, all.vars(terms)), names(data))
  alone <- vapply(clocks, function(name) sum(grepl(paste0("\\b", name, "\\b"), labels(terms))) == 1, NA)
  data[clocks[alone & clocks %in% labels(terms)]] <- 0
  tryCatch(
    stats::model.frame(terms, data, na.action = stats::na.pass, ...),
    error = function(error) refuse("In `", argument, "`: ", conditionMessage(error))
  )
}

column_names <- function(matrix) {
  labels <- gsub("`", "", colnames(matrix), fixed = TRUE)
  ifelse(tolower(labels) %in% role_names, paste0("I(", labels, ")"), labels)
}

# The data with the columns that some codings need.
add_coded <- function(data, codings, argument) {
  coded <- data
  for (coding in codings) {
    if (!is.null(coding$terms)) {
      frame <- coding_frame(coding$terms, data, argument, xlev = coding$levels)
      matrix <- stats::model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
      coded[column_names(matrix)[coding$columns]] <- as.data.frame(matrix[, coding$columns, drop = FALSE])
    }
    factors <- intersect(coding$factors, names(data))
    coded[factors] <- lapply(data[factors], as.factor)
  }
  coded
}

# Replaces each formula among some keys by its list of covariates.
code_formulas <- function(keys, data) {
  codings <- list()
  visit <- function(value, argument) {
    if (inherits(value, "formula")) {
      coding <- new_coding(value, data, argument)
      codings[[length(codings) + 1]] <<- c(coding, argument = argument)
      as.list(unlist(coding$entries))
    } else if (is.list(value) && !is.data.frame(value)) {
      lapply(value, visit, argument)
    } else {
      value
    }
  }
  list(keys = Map(visit, keys, names(keys)), codings = codings)
}
