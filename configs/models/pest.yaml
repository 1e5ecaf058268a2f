title: Pest, disease and predator with a gestation delay
description: Lai and Yuan, Dynamics in a delayed eco-epidemiological model with disease in the pest, eq. 2.2.
parameters:
  r: 1          # growth rate of the pest
  K: 3          # carrying capacity
  beta: 0.5     # transmission
  gamma: 1      # predation on the susceptible
  a: 1          # half saturation
  m: 2          # predation on the infected
  mu: 0.1       # death of the infected
  alpha: 0.9    # conversion of prey
  delta: 1.5    # death of the predator
  tau: 0.25     # gestation
define:
  eaten: gamma*S*P/(a + S)
equations:
  S: r*S*(1 - S/K) - beta*I*S - eaten
  I: beta*I*S - m*I*P - mu*I
  P: alpha*exp(-delta*tau)*(eaten(t - tau) + m*I(t - tau)*P(t - tau)) - delta*P
history: {S: 1.5, I: 0.7, P: 0.3}
time: {end: 500}
