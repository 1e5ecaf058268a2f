\name{read_output}
\alias{read_output}
\alias{as.data.frame.lagswarm}
\alias{summary.lagswarm}
\alias{plot.lagswarm}
\title{Read, Summarise and Draw an Output}
\description{
  An output is read from its NetCDF file as it is needed. Flags such as \code{status} become factors, and an array has
  a column for each element, as in \code{S_mean[child]}.
}
\usage{
read_output(path)
\method{as.data.frame}{lagswarm}(x, row.names = NULL, optional = FALSE, what = "members", ...)
\method{summary}{lagswarm}(object, ...)
\method{plot}{lagswarm}(x, variables = NULL, ...)
}
\arguments{
  \item{path}{A file that lagswarm wrote.}
  \item{x, object}{An output.}
  \item{what}{\code{"members"}, \code{"bands"}, \code{"trajectories"}, or for a fit the name of a set of data.}
  \item{variables}{The variables to draw; by default all.}
  \item{row.names, optional, ...}{Ignored.}
}
\value{
  An object of class \code{"lagswarm"}, a data frame, or the lines that the command prints. \code{plot} draws a fit's
  data and posteriors, or else the bands over time, or else histograms of the members' means.
}
