# Does the gain grow as the rain data get worse? Synthetic.
sweep:
  osse:
    perfect: {rain_error: 0, misplaced_rain: 0}
    good: {rain_error: 0.5, misplaced_rain: 0.2}
    fair: {rain_error: 1, misplaced_rain: 0.5}
    poor: {rain_error: 1.5, misplaced_rain: 0.9}

period: {start: 2016-01-01, end: 2016-12-31}
domain: {grid: M36, box: {south: 34.2, north: 36.2, west: -99.7, east: -97.5}}
parameters: synthetic
forcing: {format: synthetic}
spinup_years: 1
runs: [open_loop, assimilation]
output: {variables: [sm_surface, sm_rootzone]}
