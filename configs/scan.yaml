# A site run on SCAN reports, scored against their probes. See docs/sources/stations.md.
name: scan
period: {start: 2020-01-02, end: 2020-12-31}
domain:
  sites:
    - {name: lind, lat: 47.00, lon: -118.57, elevation: 503}
parameters: {sand: 0.4, clay: 0.2, land_cover: grassland}   # give the site's own
forcing:
  format: scan
  path: scan/*.csv
  utc_offset: -8   # the station's standard time; hourly files with solar radiation can do without
  gaps: fill
insitu:
  - {format: scan, path: scan/*.csv, utc_offset: -8}
