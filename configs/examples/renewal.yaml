title: A renewal epidemic with an uncertain generation time
description: All numbers are made up.
units: {time: day}
parameters:
  R0: uniform(1.3, 2)
  generation: uniform(4, 7)          # its mean
  shape: uniform(2, 6)
define:
  admissions: 0.02*convolve(infections, gamma(6, 1.7))
constraints:
  infections: infections - R0*S/1e6*convolve(infections, gamma(shape, generation/shape))
equations:
  S: -infections
history: {S: 1e6, infections: 10}
events: {overload: admissions > 300}
time: {end: 250}
ensemble: {samples: 2000}
output: {observe: [admissions], interval: 2}
