# One recorded angle gather of the Volve field, North Sea, at well 15/9-19 A.
folder: ${ROCKCAST_DATA:-../../shared/data}/volve
credit: Volve data, Equinor and the Volve partners, Equinor Open Data Licence
upscale: 5
wells:
  - name: 15/9-19 A
    logs: [19A/elastic.csv, 19A/petrophysics.las]
    interval: [3767, 3966]
    curves: {porosity: PHIF}  # the CSV's PHIE and PHIT are another interpretation
    checkshots: {path: 19A/checkshots.txt, depth_unit: m}
    deviation: 19A/deviation.txt
    datum: 25
    tops: {Hugin: 3821.5}
seismic:
  gathers: {path: 19A/gather.sgy, angle_byte: 37}
  window: [2480, 2768]
pay: {porosity: 0.1, clay: 0.5, water_saturation: 0.6}
