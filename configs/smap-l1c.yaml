# Assimilate SMAP's half-orbit brightness temperatures, as L4_SM does: see docs/sources/smap.md.
name: smap-l1c
period: {start: 2016-01-01, end: 2016-12-31}
domain:
  sites:
    - {name: prairie, lat: 36.0, lon: -98.0, elevation: 400}
parameters: {sand: 0.4, clay: 0.2, land_cover: grassland}
forcing: {format: table, path: weather.csv}
observations:
  - {format: smap_l1c, path: "smap/*.h5"}   # SPL1CTB or SPL1CTB_E
# NASA's own analysis, to be scored beside this one against `insitu`:
# products:
#   - {name: L4_SM, format: smap_l4, path: "l4/*.h5"}
