\name{dede_to_lagswarm}
\alias{dede_to_lagswarm}
\title{From a dede Model to a Model File}
\description{
  This is Nicholson's blowfly equation for deSolve:
\preformatted{flies <- function(t, y, p) with(as.list(p), {
  past <- if (t < tau) 1000 else lagvalue(t - tau, 1)
  list(b * past * exp(-past / N0) - delta * y[1])
})
dede(c(N = 1000), 0:100, flies, c(b = 8, delta = 0.2, N0 = 400, tau = 14))}
  Each part has a key in a model file:
  \tabular{ll}{
    The function's result \tab \code{equations}, one for each state \cr
    Its local variables \tab \code{define}, in any order \cr
    \code{lagvalue(t - tau, 1)} \tab \code{N(t - tau)} \cr
    \code{lagderiv(t - tau, 1)} \tab \verb{N'(t - tau)} \cr
    The branch for \code{t < tau} \tab \code{history}, which may depend on \code{t} \cr
    \code{y} \tab \code{initial}, if it differs from the history \cr
    \code{parms} \tab \code{parameters}, where a value may be a distribution \cr
    \code{times} \tab \code{time} and \code{output} \cr
    \code{ifelse(c, a, b)} \tab \code{if(c, a, b)} \cr
    \code{events}, \code{rootfunc} \tab \code{jumps}, \code{events} and \code{stop} \cr
    \code{approxfun} \tab \code{forcing} or \code{lookups} \cr
    \code{rtol} \tab \code{time: tolerance}
  }
}
\examples{
flies <- list(
  parameters = c(b = 8, delta = 0.2, N0 = 400, tau = 14),
  define = list(eggs = ~ b * N * exp(-N / N0)),
  equations = list(N = ~ eggs(t - tau) - delta * N),
  history = c(N = 1000),
  time = list(end = 100),
  output = list(interval = 1, trajectories = 1)
)
writeLines(readLines(write_model(flies, tempfile(fileext = ".yaml"))))
if (has_lagswarm()) {
  head(as.data.frame(run(flies), what = "trajectories")) # what dede returns
  plot(run(flies, parameters = list(b = "lognormal(log(8), 0.3)"), samples = 1000))
}
}
