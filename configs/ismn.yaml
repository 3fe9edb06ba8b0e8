# A run over the TxSON network in Texas, scored against every ISMN station in the box.
# See docs/sources/ismn.md.
name: ismn
period: {start: 2019-01-01, end: 2019-12-31}
domain:
  grid: M09
  box: {south: 30.1, north: 30.5, west: -99.0, east: -98.55}
parameters: {sand: 0.47, clay: 0.24, land_cover: grassland}   # `ldas inspect` shows the ISMN's values
forcing: {format: table, path: weather.csv}                   # or any other weather that covers the box
insitu:
  - {format: ismn, path: Data_separate_files_*.zip}           # the download as it is, or its folder
