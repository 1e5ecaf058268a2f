title: An epidemic in 16 age groups, under three policies
description: The contacts, the population and all rates are made up.
units: {time: day}
dimensions:
  group: [0-4, 5-9, 10-14, 15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75+]
indices: {i: group, j: group}
parameters:
  contact[i, j]: {file: contacts.csv}
  N[i]: {file: ages.csv}
  severity[i]: {file: ages.csv}
  beta: uniform(0.03, 0.045)         # the chance of infection in one contact
  latent: uniform(2, 4)
  infectious: uniform(4, 6)
  stay: 10                           # in hospital
  school: 1                          # the share of their contacts that those of 5 to 19 keep
  elderly: 1                         # the same from 65 on
  mixing[i]: if(2 <= i <= 4, school, if(i >= 14, elderly, 1))
scenarios:
  nothing: {}
  close_schools: {school: 0.6}
  shield_elderly: {elderly: 0.5}
define:
  infections[i]: beta*mixing[i]*S[i]*sum(j, contact[i, j]*(mixing[j]/N[j]*I[j]))
  beds: sum(i, H[i])
equations:
  S[i]: -infections[i]
  I[i]: infections[i](t - latent) - I[i]/infectious
  H[i]: severity[i]*I[i]/infectious - H[i]/stay
history: {"S[i]": "N[i]", I: 0, H: 0}
initial: {I: 10}
events: {overload: beds > 3000}
time: {end: 300}
ensemble: {samples: 1000}
output: {variables: [beds, S], interval: 5}
