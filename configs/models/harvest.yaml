title: Vector disease with an incubation delay and commercial harvesting
description: A hybrid SIR vector-disease model whose harvesting effort E keeps the profit at v, eqs. 4 and 49 of
  its paper. The term with gain is the paper's feedback controller.
parameters:
  r: 0.1        # growth rate of the susceptible
  k: 1          # carrying capacity
  beta: 1       # transmission
  m: 0.13       # recovery
  mu1: 0.1      # death of the infected
  mu2: 0.1      # death of the recovered
  w: 20         # price
  c: 1          # cost of effort
  v: 0.012      # profit
  gain: 0
  E_target: 0
  tau: 1.54     # incubation
equations:
  S: r*S*(1 - S/k) - beta*S*I(t - tau)
  I: beta*S*I(t - tau) - mu1*I - m*I
  R: m*I - mu2*R - E*R
constraints:
  E: E*(w*R - c) - v + gain*(E - E_target)
history: {S: 0.24, I: 0.075, R: 0.088, E: 0.02}
time: {end: 2000}
