# Assimilate SMAP's daily grids, the smallest download: see docs/sources/smap.md.
name: smap-l3
period: {start: 2016-01-01, end: 2016-12-31}
domain:
  sites:
    - {name: prairie, lat: 36.0, lon: -98.0, elevation: 400}
parameters: {sand: 0.4, clay: 0.2, land_cover: grassland}
forcing: {format: table, path: weather.csv}
observations:
  - format: smap_l3         # SPL3SMP or SPL3SMP_E; smap_l2 for half-orbits
    path: "smap/*.h5"
    quantity: tb            # or soil_moisture, for NASA's retrievals
