# Three wells of the Volve field, North Sea, over the reservoir.
folder: ${ROCKCAST_DATA:-../../shared/data}/volve
credit: Volve data, Equinor and the Volve partners, Equinor Open Data Licence
inputs: [p_impedance, s_impedance]
upscale: 5
wells:
  - name: 15/9-19 A
    logs: [19A/elastic.csv, 19A/petrophysics.las]
    interval: [3767, 3966]
    curves: {porosity: PHIF}  # the CSV's PHIE and PHIT are another interpretation
  - name: 15/9-F-1 A
    logs: [F-1A/elastic.csv, F-1A/petrophysics.LAS]
    units: {DEPTH: m}  # the CSV has none
    interval: [3429, 3640]
  - name: 15/9-F-11 A
    logs: [F-11A/composite.DLIS, F-11A/petrophysics.LAS]
    interval: [3575, 3720]
