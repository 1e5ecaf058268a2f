title: A pest that is sprayed at a threshold
description: The spray kills its enemies too. All numbers are made up.
units: {time: day}
parameters:
  growth: uniform(0.1, 0.2)
  attack: uniform(0.002, 0.006)
  development: uniform(5, 9)
  threshold: [30, 50, 70]
equations:
  pest: growth*pest*(1 - pest/200) - attack*pest*enemies
  enemies: 0.3*attack*pest(t - development)*enemies(t - development) - 0.03*enemies
history: {pest: 10, enemies: 5}
jumps:
  spray: {when: pest > threshold, delay: 2, set: {pest: 0.15*pest, enemies: 0.6*enemies}}
events: {damage: pest > 62}
time: {end: 150}
ensemble: {samples: 2000}
output: {interval: 1}
