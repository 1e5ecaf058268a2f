title: Neutrophils under cycles of chemotherapy
description: A model in the manner of Friberg et al. (2002), with a maturation delay. All numbers are made up.
units: {time: day}
parameters:
  maturation: uniform(4, 6)
  clearance: lognormal(log(2), 0.25)
  toxicity: lognormal(log(1.2), 0.3)
  dose: 1
  cycle: 21
scenarios:
  standard: {}
  dense: {cycle: 14, dose: 0.67}
define:
  production: progenitors*(1 - toxicity*drug)/neutrophils^0.17
equations:
  drug: -clearance*drug
  progenitors: 0.8*(production - progenitors)
  neutrophils: 2.4*(progenitors(t - maturation) - neutrophils)
history: {drug: 0, progenitors: 1, neutrophils: 1}
jumps:
  infusion: {every: cycle, until: 83, set: {drug: drug + 2*dose}}
events: {neutropenia: neutrophils < 0.35}
time: {end: 110}
ensemble: {samples: 2000}
output: {variables: [neutrophils], interval: 0.5}
