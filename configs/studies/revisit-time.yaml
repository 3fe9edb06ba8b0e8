# How often must the satellite come back? Synthetic.
sweep:
  osse.revisit_days: [1, 3, 6, 12]   # at most one morning and one evening pass in so many days

period: {start: 2016-01-01, end: 2016-12-31}
domain: {grid: M36, box: {south: 34.2, north: 36.2, west: -99.7, east: -97.5}}
parameters: synthetic
forcing: {format: synthetic}
osse: {probes: {core_sites: 0, sparse_sites: 0}}
spinup_years: 1
runs: [open_loop, assimilation]
output: {variables: [sm_surface, sm_rootzone]}
scaling: {window_days: 125, min_pairs: 5}   # so that the rarest overpasses can be scaled too
