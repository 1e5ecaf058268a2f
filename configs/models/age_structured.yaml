title: Age-structured predator and harvested prey with a refuge
description: Wu, Wang and Ruan (2024), Hopf bifurcation in an age-structured predator-prey system with
  Beddington-DeAngelis functional response and constant harvesting, eq. 1.4, in unscaled time.
parameters:
  mu: 0.5       # death of the predator
  r: 1.8        # growth rate of the prey
  K: 30         # carrying capacity
  b: 3.5
  m: 0.01       # share of the prey in the refuge
  alpha: 2
  s: 0.3        # interference among predators
  eta: 2
  M: 0.1        # harvest
  tau: 1.1      # age at maturity
define:
  U: integral(u)
  A: integral(u, tau)
  F: (1 - m)*V*mu*exp(mu*tau)*A/(alpha + (1 - m)*V + s*U)
equations:
  V: r*V*(1 - V/K) - F - M
age_structure:
  u:
    mortality: mu
    birth: eta*b*F
    initial: (75.7081/tau)*exp(-1.5*age/tau)
    max_age: tau
history: {V: 7.2888}
stop: {collapse: V <= 0}
time: {end: 500}
