# An output, and its values as data frames.

with_file <- function(x, use) {
  if (!nzchar(Sys.getenv("HDF5_USE_FILE_LOCKING"))) Sys.setenv(HDF5_USE_FILE_LOCKING = "FALSE")
  file <- ncdf4::nc_open(x$path)
  on.exit(ncdf4::nc_close(file))
  use(file)
}

read_output <- function(path) {
  x <- structure(list(path = normalizePath(path, mustWork = TRUE)), class = "lagswarm")
  x$attributes <- with_file(x, function(file) ncdf4::ncatt_get(file, 0))
  if (is.null(x$attributes$lagswarm_format)) stop(path, " is not a lagswarm output", call. = FALSE)
  x
}

# The output's "variables", "factors", "sweeps" or "data".
names_of <- function(x, kind) {
  strsplit(paste0("", x$attributes[[paste0("lagswarm_", kind)]]), " ", fixed = TRUE)[[1]]
}

# In the file's order, which is the reverse of R's.
dimensions_of <- function(variable) rev(vapply(variable$dim, function(dimension) dimension$name, ""))

labels_of <- function(file, dimension) {
  values <- as.vector(file$dim[[dimension]]$vals)
  if (dimension == "quantile") paste0(100 * values, "%") else values
}

coordinate_of <- function(file, dimension) {
  values <- as.vector(file$dim[[dimension]]$vals)
  parts <- strsplit(file$dim[[dimension]]$units, " since ", fixed = TRUE)[[1]]
  if (length(parts) < 2) return(values)
  seconds <- c(days = 86400, hours = 3600, minutes = 60, seconds = 1)[[parts[1]]]
  as.POSIXct(sub("T", " ", parts[2]), tz = "UTC") + values * seconds
}

# A column for each element, such as S_mean[child], with a row for each combination of the dimensions `along`.
columns_of <- function(file, name, along) {
  dimensions <- dimensions_of(file$var[[name]])
  others <- setdiff(dimensions, along)
  values <- array(ncdf4::ncvar_get(file, name), file$var[[name]]$varsize)
  values <- aperm(values, match(c(rev(along), rev(others)), rev(dimensions)))
  elements <- rev(expand.grid(lapply(rev(others), labels_of, file = file)))
  subscripts <- if (length(others)) paste0("[", do.call(paste, c(unname(elements), sep = ",")), "]") else ""
  columns <- as.data.frame(matrix(values, ncol = length(subscripts)))
  names(columns) <- paste0(name, subscripts)
  flags <- ncdf4::ncatt_get(file, name, "flag_meanings")
  if (flags$hasatt) {
    meanings <- strsplit(flags$value, " ", fixed = TRUE)[[1]]
    columns[] <- lapply(columns, factor, levels = seq_along(meanings) - 1, labels = meanings)
  }
  columns
}

frame_along <- function(file, along, without = character()) {
  if (!all(along %in% names(file$dim))) stop("the output has nothing by ", toString(along), call. = FALSE)
  frame <- rev(expand.grid(lapply(rev(along), coordinate_of, file = file), KEEP.OUT.ATTRS = FALSE))
  names(frame) <- along
  wanted <- Filter(function(variable) {
    all(along %in% dimensions_of(variable)) && !any(without %in% dimensions_of(variable))
  }, file$var)
  do.call(cbind, c(list(frame), lapply(names(wanted), columns_of, file = file, along = along)))
}

bands_of <- function(x, file) {
  by_point <- "sweep" %in% dimensions_of(file$var$ensemble_count)
  frame <- frame_along(file, c("sweep"[by_point], "time"), "trajectory")
  for (sweep in names_of(x, "sweeps")[by_point]) {
    frame[[sweep]] <- columns_of(file, paste0(sweep, "_sweep"), "sweep")[frame$sweep + 1, 1]
  }
  frame
}

# nolint start: object_name_linter.
as.data.frame.lagswarm <- function(x, row.names = NULL, optional = FALSE, what = "members", ...) {
  kinds <- c("members", "bands", "trajectories", names_of(x, "data"))
  if (!what %in% kinds) stop("'what' must be one of ", toString(kinds), call. = FALSE)
  with_file(x, function(file) {
    switch(what,
      members = frame_along(file, "member"),
      bands = if (is.null(file$var$ensemble_count)) frame_along(file, "time") else bands_of(x, file),
      trajectories = frame_along(file, c("trajectory", "time"), "age"),
      frame_along(file, paste0(what, "_data_time"))
    )
  })
}
# nolint end

summary.lagswarm <- function(object, ...) {
  structure(call_program(c("summary", object$path)), class = "summary.lagswarm")
}

print.summary.lagswarm <- function(x, ...) {
  writeLines(x)
  invisible(x)
}

print.lagswarm <- function(x, ...) {
  print(summary(x))
  invisible(x)
}
