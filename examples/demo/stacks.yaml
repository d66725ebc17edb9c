# The demo field, from angle stacks. Wavelets, noise and the background come from the wells.
credit: Synthetic data, made by rockcast demo.

wells:
  - name: Crest
    logs: [wells/crest.las]             # LAS, DLIS or tables; several are merged on depth
    checkshots: wells/crest_checkshots.csv
    location: {inline: 1017, crossline: 2025}
  - name: Channel
    logs: [wells/channel.las]
    checkshots: wells/channel_checkshots.csv
    location: {inline: 1013, crossline: 2039}
  - name: Flank
    logs: [wells/flank.las]
    checkshots: wells/flank_checkshots.csv
    location: {inline: 1030, crossline: 2048}

seismic:
  stacks:
    - {path: seismic/near.sgy, angles: [5, 15]}
    - {path: seismic/mid.sgy, angles: [15, 25]}
    - {path: seismic/far.sgy, angles: [25, 35]}
  horizons: [horizons/top.csv, horizons/base.csv]

outputs: [mean, std]
pay: {porosity: 0.18, clay: 0.35, water_saturation: 0.5}
