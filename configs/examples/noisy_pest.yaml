extends: pest
title: The pest under environmental noise
description: Good and bad spells move the pest's growth rate. Their strength is made up.
noise: {weather: stratonovich}
parameters: {sigma: "uniform(0.05, 0.2)", tau: 0.1}
equations:
  S: (r*(1 - S/K) + sigma*weather)*S - beta*I*S - eaten
events: {outbreak: S > 2.7}
time: {end: 100, step: 0.025}
ensemble: {samples: 4000}
output: {interval: 1}
