# A site run on an AmeriFlux BASE download, scored against its soil and flux data. See docs/sources/stations.md.
name: ameriflux
period: {start: 2011-01-02, end: 2013-12-31}
domain:
  sites:
    - {name: US-CRT, lat: 41.6285, lon: -83.3471, elevation: 180}
parameters: {sand: 0.4, clay: 0.2, land_cover: cropland}   # give the site's own
forcing:
  format: ameriflux
  path: AMF_US-CRT_BASE-BADM_*.zip   # its workbook gives the place and the time zone
  gaps: fill                         # BASE data are not gap-filled
insitu:
  - format: ameriflux
    path: AMF_US-CRT_BASE-BADM_*.zip
    # The top probe is taken as the surface. With depths from the site's metadata, the root zone is scored too:
    # variables: {soil_moisture_5cm: SWC_1_1_1, soil_moisture_20cm: SWC_1_2_1}
