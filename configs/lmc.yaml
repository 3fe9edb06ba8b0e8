# Texture, land cover, elevation, the land mask and microwave parameters from NASA's L4_SM constants:
# see docs/sources/maps.md. The weather is made up; put your own under `forcing`.
name: lmc
period: {start: 2016-01-01, end: 2016-12-31}
domain: {grid: M09, box: {south: 35.5, north: 36.5, west: -98.5, east: -97.5}}
parameters:
  lmc: SMAP_L4_SM_lmc_00000000T000000_Vv7032_001.h5
  # Other keys take precedence over the file, which has no LAI:
  # lai: MCD15A2H.061_500m_aid0001.nc
forcing: {format: synthetic}
osse: {}
