# A synthetic experiment over the southern Great Plains: made-up weather and land, and a simulated SMAP.
name: demo
period: {start: 2016-01-01, end: 2016-12-31}
domain: {grid: M09, box: {south: 34.48, north: 36.2, west: -99.33, east: -97.1}}
parameters: synthetic
forcing: {format: synthetic}
osse: {}
ensemble: {members: 24, seed: 1}
