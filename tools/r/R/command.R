# Runs the command, and turns its warnings and its exit status into R's.

find_program <- function() Sys.getenv("LAGSWARM_PROGRAM", unname(Sys.which("lagswarm")))

has_lagswarm <- function() file.exists(find_program())

# Returns the lines that it printed.
call_program <- function(arguments) {
  if (!has_lagswarm()) stop("the lagswarm command was not found; install it, or set LAGSWARM_PROGRAM", call. = FALSE)
  logs <- c(tempfile(), tempfile())
  on.exit(unlink(logs))
  status <- system2(find_program(), shQuote(arguments), stdout = logs[1], stderr = logs[2])
  said <- paste(readLines(logs[2], encoding = "UTF-8"), collapse = "\n")
  messages <- Filter(nzchar, strsplit(said, "(^|\n)lagswarm: ")[[1]])
  for (text in messages[startsWith(messages, "warning: ")]) warning(sub("warning: ", "", text), call. = FALSE)
  if (status != 0) stop(utils::tail(c(paste("lagswarm ended with status", status), messages), 1), call. = FALSE)
  readLines(logs[1], encoding = "UTF-8")
}

given <- function(...) Filter(Negate(is.null), list(...))

carry_out <- function(command, model, output, overrides, table, options, force, resume) {
  folder <- tempfile("lagswarm-")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  if (!is.null(table)) {
    rows <- list(ensemble.table = write_table(table, file.path(folder, "table.csv")), ensemble.samples = NULL)
    overrides <- c(rows, overrides)
  }
  output <- absolute_path(if (is.null(output)) tempfile(fileext = ".nc") else output)
  values <- vapply(options, paste, "", collapse = ",")
  flags <- c(sprintf("--%s=%s", names(options), values), "--force"[force], "--resume"[resume])
  call_program(c(command, write_study(folder, model, overrides), "--quiet", "-o", output, flags))
  read_output(output)
}

run <- function(model, output = NULL, parameters = NULL, set = list(), samples = NULL, seed = NULL, table = NULL,
                backend = NULL, threads = NULL, devices = NULL, force = FALSE, resume = FALSE) {
  overrides <- c(given(parameters = parameters, ensemble.samples = samples, ensemble.seed = seed), set)
  options <- given(backend = backend, threads = threads, devices = devices)
  carry_out("run", model, output, overrides, table, options, force, resume)
}

fit <- function(model, output = NULL, parameters = NULL, set = list(), samples = NULL, seed = NULL,
                backend = NULL, threads = NULL, devices = NULL, force = FALSE, resume = FALSE) {
  overrides <- c(given(parameters = parameters, ensemble.samples = samples, ensemble.seed = seed), set)
  options <- given(backend = backend, threads = threads, devices = devices)
  carry_out("fit", model, output, overrides, NULL, options, force, resume)
}
