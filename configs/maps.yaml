# Soil, vegetation and relief from maps: see docs/sources/maps.md for what to download.
# The weather is made up; put your own under `forcing`.
name: maps
period: {start: 2016-01-01, end: 2016-12-31}
domain: {grid: M09, box: {south: 35.5, north: 36.5, west: -98.5, east: -97.5}}
parameters:
  sand: {path: sand_5-15cm_mean.tif, variables: {sand: {units: g/kg}}}  # SoilGrids
  clay: {path: clay_5-15cm_mean.tif, variables: {clay: {units: g/kg}}}
  land_cover: MCD12Q1.061_LC_Type1_doy2016001_aid0001.tif  # gives the land mask and the open water too
  lai: MCD15A2H.061_500m_aid0001.nc
  elevation: dem.tif
forcing: {format: synthetic}
