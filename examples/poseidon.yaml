# Three recorded angle stacks of the Poseidon survey, Browse Basin, around Boreas-1.
# The well has no petrophysical curves, so the result is elastic cubes.
folder: ${ROCKCAST_DATA:-../../shared/data}/poseidon
credit: Poseidon data, Geoscience Australia, ConocoPhillips and Occam Technology, CC BY 4.0
wells:
  - name: Boreas-1
    logs: boreas1.las
    checkshots: boreas1_checkshots.csv
    location: {inline: 2992, crossline: 2203}
seismic:
  stacks:
    - {path: near.sgy, angles: [6, 18]}
    - {path: mid.sgy, angles: [18, 30]}
    - {path: far.sgy, angles: [30, 42]}
  window: [2720, 3284]
  predict_shear: true  # shear was logged only below 4761 m
