title: Mosquitoes through a year of weather
description: The temperatures, the development rates and all other rates are made up.
forcing:
  temperature: {file: weather.csv, interpolation: cubic}
lookups:
  development: {file: development.csv}
parameters:
  eggs: uniform(3, 6)                # daughters a day, at the best temperature
  crowding: loguniform(1e-5, 1e-4)
  hatching: uniform(2, 4)            # days
  latitude: 38
define:
  declination: 0.409*sin(2*pi*(t - 80)/365.25)
  daylight: 24/pi*acos(-tan(latitude*pi/180)*tan(declination))
  awake: 0.5*erfc(11.5 - daylight)   # short days bring on diapause
  laid: eggs*awake*exp(-((temperature - 27)/9)^2)*adults
  emerging: development(temperature)*larvae
equations:
  larvae: laid(t - hatching) - emerging - (0.05 + crowding*larvae)*larvae
  adults: emerging - (0.01 + 0.09*awake)*adults
history: {larvae: 0, adults: 200}
events: {nuisance: adults > 200000}
time: {start: 2024-01-01, end: 2024-12-31}
ensemble: {samples: 1000}
output: {interval: 7}
