# A nature run on ERA5-Land hourly data, with its geopotential `z` among the files.
# docs/sources/reanalyses.md says what to download. Paths are relative to this file.
period: {start: 2020-06-01, end: 2020-08-31}
domain: {grid: M09, box: {south: 35.0, north: 35.3, west: -98.1, east: -97.8}}
parameters: {sand: 0.4, clay: 0.2, land_cover: grassland, elevation: 400}
forcing:
  format: era5_land
  path: era5-land/*.nc
