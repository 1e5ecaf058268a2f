title: Does an outbreak with a fixed latent period die out?
description: All numbers are made up. In a large population the chance is 1/R0 for each first case.
units: {time: day}
parameters:
  R0: uniform(1.5, 2.5)
  latency: 4
  recovery: 0.2
  isolation: 0
  N: 10000
scenarios:
  nothing: {}
  isolation: {isolation: 0.08}
transitions:
  infect: {rate: R0*recovery*S*I/N, change: {S: -1, E: 1}, delay: latency, then: {E: -1, I: 1}}
  recover: {rate: (recovery + isolation)*I, change: {I: -1}}
history: {S: N - 1, E: 0, I: 1}
stop: {dies_out: E + I == 0, takes_off: E + I >= 100}
time: {end: 1000, dynamics: exact}
ensemble: {samples: 20000}
