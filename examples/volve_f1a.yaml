# One Volve well, to train on; invert another with `invert logs=`. It is nearly all water.
folder: ${ROCKCAST_DATA:-../../shared/data}/volve
credit: Volve data, Equinor and the Volve partners, Equinor Open Data Licence
inputs: [p_impedance, s_impedance]
upscale: 5
wells:
  - name: 15/9-F-1 A
    logs: [F-1A/elastic.csv, F-1A/petrophysics.LAS]
    units: {DEPTH: m}  # the CSV has none
    interval: [3429, 3640]
