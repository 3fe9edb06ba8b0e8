# A site run on PLUMBER2 tower weather, scored against its heat fluxes. See docs/sources/stations.md.
name: plumber2
period: {start: 2008-01-01, end: 2009-12-31}
domain:
  sites:
    - {name: CN-Cng, lat: 44.5934, lon: 123.5092, elevation: 138}
parameters: {sand: 0.4, clay: 0.2, land_cover: grassland}   # give the site's own
forcing:
  format: plumber2
  path: plumber2/CN-Cng_2008-2009_FLUXNET2015_Met.nc
insitu:
  - {format: plumber2, path: plumber2/CN-Cng_2008-2009_FLUXNET2015_Flux.nc}
