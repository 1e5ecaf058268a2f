# The expected values are those of exponential decay.
library(lagswarm)

near <- function(got, want, within = 1e-5) all(abs(got - want) < within)
refusal <- function(call) tryCatch(call, error = conditionMessage)

decay <- list(
  title = "'; touch injected; $(touch injected)",
  dimensions = list(group = c("young", "no")),
  indices = list(i = "group"),
  parameters = list(k = 1 / 3),
  equations = list("y[i]" = ~ -k * i * y[i]),
  history = list(y = 1),
  time = list(start = as.Date("2024-03-01"), end = as.Date("2024-03-03")),
  output = list(interval = 1, trajectories = 2)
)

if (has_lagswarm()) {
  setwd(tempdir())
  grDevices::pdf(NULL)
  swept <- run(decay, "a b'$(touch injected).nc", parameters = list(k = c(1 / 3, 2)))
  members <- as.data.frame(swept)
  paths <- as.data.frame(swept, what = "trajectories")
  stopifnot(
    identical(members$k, c(1 / 3, 2)), near(members[["y_final[no]"]], exp(-4 * members$k)), members$status == "ok",
    near(paths[["y[young]"]], exp(-c(0:2 / 3, 0:2 * 2))), format(paths$time[2]) == "2024-03-02",
    summary(swept)[1] == decay$title, !file.exists("injected"),
    grepl("did you mean 'tolerance'", refusal(run(decay, set = list(time.tolerence = 1))))
  )

  write.csv(data.frame(day = c(1, 2), young = exp(-c(0.5, 1)), no = exp(-c(1, 2))), "seen.csv")
  decay$data <- list("seen[i]" = list(file = "seen.csv", time = "day", likelihood = "normal(y[i], 0.01)"))
  fitted <- fit(decay, parameters = list(k = "uniform(0, 1)"), samples = 500)
  scenarios <- list(same = list(k = 0), twice = c(k = 1))
  projected <- run(decay, table = fitted, set = list(data = NULL, scenarios = scenarios))
  bands <- as.data.frame(projected, what = "bands")
  stopifnot(
    near(mean(as.data.frame(fitted)$k), 0.5, 0.002),
    near(as.data.frame(fitted, what = "seen")[["seen_predicted_quantile[50%,no]"]], exp(-c(1, 2)), 0.003),
    near(bands[bands$scenario == "twice", "y_quantile[95%,no]"], exp(-c(0, 2, 4))),
    identical(as.data.frame(run(decay, table = data.frame(k = c(0.1, pi))))$k, c(0.1, pi))
  )
  for (output in list(swept, fitted, projected, run(decay, set = list(output = NULL)))) plot(output)
}
