# R's values as a model file.

is_path_key <- function(keys) {
  identical(keys, c("ensemble", "table")) || (length(keys) > 2 && keys[length(keys)] == "file")
}

absolute_path <- function(path) {
  path <- path.expand(path)
  if (startsWith(path, "/")) path else file.path(getwd(), path)
}

# Every value becomes text, which keeps all of a number's digits. Paths are made absolute, since the file is written
# elsewhere.
plain <- function(value, keys = character()) {
  if (is.null(value)) return(NULL)
  if (is.function(value)) stop("a model holds text and numbers, not functions: see ?dede_to_lagswarm", call. = FALSE)
  if (is.language(value)) return(paste(deparse(value[[length(value)]], control = "digits17"), collapse = " "))
  if (is.matrix(value)) return(lapply(seq_len(nrow(value)), function(row) plain(as.list(unname(value[row, ])))))
  if (!is.null(names(value))) {
    return(Map(function(item, key) plain(item, c(keys, key)), as.list(value), names(value)))
  }
  if (is.list(value) || length(value) != 1) return(lapply(as.list(value), plain))
  plain_scalar(value, keys)
}

plain_scalar <- function(value, keys) {
  if (is.na(value)) stop("'", paste(keys, collapse = "."), "' is NA", call. = FALSE)
  if (is.logical(value)) return(tolower(value))
  if (inherits(value, "POSIXt")) return(format(value, "%Y-%m-%d %H:%M:%S", tz = "UTC"))
  if (is.numeric(value)) return(sprintf(if (as.numeric(sprintf("%.15g", value)) == value) "%.15g" else "%.17g", value))
  value <- as.character(value)
  is_file <- identical(keys, "extends") && (file.exists(value) || !grepl("^[[:alnum:]_]+$", value))
  if (is_file || is_path_key(keys)) absolute_path(value) else value
}

write_model <- function(model, path) {
  if (!is.list(model) || is.null(names(model))) stop("a model is a named list, shaped like a model file", call. = FALSE)
  writeLines(enc2utf8(yaml::as.yaml(plain(model))), path, useBytes = TRUE)
  invisible(path)
}

put <- function(tree, keys, value) {
  if (length(keys) == 1 && !is.null(names(value))) {
    for (key in names(value)) tree <- put(tree, c(keys, key), value[[key]])
    return(tree)
  }
  tree[keys[1]] <- list(if (length(keys) > 1) put(as.list(tree[[keys[1]]]), keys[-1], value) else value)
  tree
}

write_table <- function(table, path) {
  if (inherits(table, "lagswarm")) return(table$path)
  if (is.character(table)) return(table)
  exact <- lapply(as.data.frame(table), function(column) if (is.numeric(column)) sprintf("%.17g", column) else column)
  utils::write.csv(data.frame(exact, check.names = FALSE), path, row.names = FALSE, fileEncoding = "UTF-8")
  path
}

# A file that extends the model. The overrides' keys may be dotted.
write_study <- function(folder, model, overrides) {
  study <- list(extends = if (is.list(model)) write_model(model, file.path(folder, "model.yaml")) else model)
  for (i in seq_along(overrides)) {
    study <- put(study, strsplit(names(overrides)[i], ".", fixed = TRUE)[[1]], overrides[[i]])
  }
  write_model(study, file.path(folder, "overrides.yaml"))
}
