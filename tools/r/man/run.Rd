\name{run}
\alias{run}
\alias{fit}
\alias{write_model}
\alias{has_lagswarm}
\title{Run or Fit a Model}
\description{
  \code{run} integrates an ensemble. \code{fit} takes the distributions as priors, and returns draws from the
  posterior. Both call the \code{lagswarm} command, from \env{LAGSWARM_PROGRAM} or the search path.
}
\usage{
run(model, output = NULL, parameters = NULL, set = list(), samples = NULL,
    seed = NULL, table = NULL, backend = NULL, threads = NULL, devices = NULL,
    force = FALSE, resume = FALSE)
fit(model, output = NULL, parameters = NULL, set = list(), samples = NULL,
    seed = NULL, backend = NULL, threads = NULL, devices = NULL,
    force = FALSE, resume = FALSE)
write_model(model, path)
has_lagswarm()
}
\arguments{
  \item{model}{A model file's path, a bundled model's name, or a named list shaped like a model file. An expression is
    text or a one-sided formula.}
  \item{output, path}{The file to write. Without \code{output}, the results last as long as the R process.}
  \item{parameters}{Overrides by name. Several values make a sweep.}
  \item{set}{Overrides of any key, as in \code{list(time.end = 100)}. \code{NULL} removes one.}
  \item{samples, seed}{As under \code{ensemble} in the file.}
  \item{table}{A row for each sample: a data frame, a matrix with column names, a path, or the result of \code{fit}.}
  \item{backend, threads, devices, force, resume}{The command's options.}
}
\value{
  An output, as \code{\link{read_output}} gives. \code{has_lagswarm} says whether the command was found.
}
\seealso{\link{dede_to_lagswarm}}
\examples{
if (has_lagswarm()) {
  swept <- run("pest", parameters = list(tau = c(0.1, 0.25)))
  as.data.frame(swept)[c("tau", "S_mean", "regime")]
}
}
