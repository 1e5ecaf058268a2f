# A quick look, in base graphics. The command `lagswarm plot` draws much more.

most_panels <- 12

# The columns of one element's outermost quantiles. An element's subscripts follow the level, as in [5%,child].
outer_quantiles <- function(frame, stem, subscripts) {
  ending <- if (nzchar(subscripts)) paste0("%,", substring(subscripts, 2)) else "%]"
  columns <- names(frame)[startsWith(names(frame), paste0(stem, "_quantile[")) & endsWith(names(frame), ending)]
  columns[c(1, length(columns))[length(columns) > 0]]
}

draw_band <- function(time, limits, colour) {
  if (!length(limits)) return(invisible())
  known <- is.finite(limits[[1]])
  graphics::polygon(
    c(time[known], rev(time[known])), c(limits[[1]][known], rev(limits[[2]][known])),
    col = grDevices::adjustcolor(colour, 0.25), border = NA
  )
}

# One for each column that is named `name`, then `kind`, then any subscripts.
panels_for <- function(frame, name, kind, draw) {
  stem <- paste0(name, kind)
  columns <- names(frame)[names(frame) == stem | startsWith(names(frame), paste0(stem, "["))]
  lapply(columns, function(column) function() draw(frame, name, column, substring(column, nchar(stem) + 1)))
}

draw_bands <- function(frame, name, column, subscripts) {
  limits <- outer_quantiles(frame, name, subscripts)
  points <- split(frame, if (is.null(frame[["sweep"]])) 0 else frame[["sweep"]])
  points <- points[unique(round(seq(1, length(points), length.out = 6)))]
  colours <- grDevices::palette.colors(8)[c(6, 2, 4, 8, 3, 7)]
  extent <- range(frame[c(column, limits)], finite = TRUE)
  plot(frame$time, frame[[column]], type = "n", ylim = extent, xlab = "time", ylab = paste0(name, subscripts))
  for (k in seq_along(points)) {
    draw_band(points[[k]]$time, points[[k]][limits], colours[k])
    graphics::lines(points[[k]]$time, points[[k]][[column]], col = colours[k], lwd = 2)
  }
  if (length(points) == 1) return(invisible())
  labels <- vapply(points, function(own) toString(vapply(own[1, attr(frame, "sweeps"), drop = FALSE], format, "")), "")
  graphics::legend("topright", labels, col = colours, lwd = 2, bty = "n", title = toString(attr(frame, "sweeps")))
}

draw_data <- function(frame, name, column, subscripts) {
  limits <- outer_quantiles(frame, paste0(name, "_predicted"), subscripts)
  extent <- range(frame[c(column, limits)], finite = TRUE)
  plot(frame[[1]], frame[[column]], ylim = extent, pch = 16, xlab = "time", ylab = paste0(name, subscripts))
  draw_band(frame[[1]], frame[limits], "#0072B2")
}

draw_histogram <- function(frame, name, column, subscripts) {
  kept <- if (is.null(frame[["accepted"]])) TRUE else frame[["accepted"]] == 1
  graphics::hist(frame[[column]][kept], 30, main = "", xlab = column, col = "#0072B2", border = NA)
}

plot.lagswarm <- function(x, variables = NULL, ...) {
  base_names <- function(kind) unique(sub("\\[.*", "", names_of(x, kind)))
  each <- function(names, frame, kind, draw) {
    unlist(lapply(names, panels_for, frame = frame, kind = kind, draw = draw))
  }
  if (is.null(variables)) variables <- base_names("variables")
  panels <- if (!is.null(x$attributes$lagswarm_fitted)) {
    data <- lapply(names_of(x, "data"), function(set) each(set, as.data.frame(x, what = set), "_observed", draw_data))
    c(unlist(data), each(base_names("factors"), as.data.frame(x), "", draw_histogram))
  } else if (isTRUE(x$attributes$lagswarm_times > 0)) {
    bands <- structure(as.data.frame(x, what = "bands"), sweeps = names_of(x, "sweeps"))
    each(variables, bands, "_ensemble_mean", draw_bands)
  } else {
    members <- as.data.frame(x)
    each(variables, members, if ("end_time" %in% names(members)) "_mean" else "_equilibrium", draw_histogram)
  }
  if (!length(panels)) stop("the output holds nothing to draw for ", toString(variables), call. = FALSE)
  if (length(panels) > most_panels) message("Drawing ", most_panels, " of ", length(panels), "; choose 'variables'.")
  panels <- utils::head(panels, most_panels)
  old <- graphics::par(mfrow = grDevices::n2mfrow(length(panels)), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(old))
  for (panel in panels) panel()
  invisible(x)
}
