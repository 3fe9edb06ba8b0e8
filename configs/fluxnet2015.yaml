# A site run on a FLUXNET2015 download, scored against its soil and flux data. See docs/sources/stations.md.
name: fluxnet2015
period: {start: 2010-01-01, end: 2012-12-31}
domain:
  sites:
    - {name: CH-Cha, lat: 47.21, lon: 8.41, elevation: 393}
parameters: {sand: 0.4, clay: 0.2, land_cover: grassland}   # give the site's own
forcing:
  format: fluxnet2015
  path: FLX_CH-Cha_*.zip   # or the HH or HR file in it
insitu:
  - format: fluxnet2015
    path: FLX_CH-Cha_*.zip
    # The top probe is taken as the surface. With depths from the site's metadata, the root zone is scored too:
    # variables: {soil_moisture_5cm: SWC_F_MDS_1, soil_moisture_15cm: SWC_F_MDS_2}
