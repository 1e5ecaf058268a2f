title: Will the blowflies crash?
description: Nicholson's equation, with a made-up uncertainty in its three rates.
units: {time: day, N: flies}
parameters:
  p: lognormal(log(8), 0.6)    # eggs a day
  delta: uniform(0.1, 0.35)    # death of adults
  tau: uniform(2, 16)          # from egg to adult
equations:
  N: p*N(t - tau)*exp(-N(t - tau)/400) - delta*N
history: {N: 1000}
events: {crash: N < 200}
time: {end: 1000}
ensemble: {samples: 50000}
