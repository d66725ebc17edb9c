# Impedance and porosity along inline 362 of the F3 block, from the stack, conditioned at F02-1.
# Run it with method=geostatistical.
folder: ${ROCKCAST_DATA:-../../shared/data}/f3
credit: F3 data, TNO and dGB Earth Sciences, CC BY-SA
wells:
  - name: F02-1
    logs: F02-1.las
    interval: [450, 1100]
    checkshots: {path: F02-1_checkshots.txt, depth: md, time: twt}
    location: {inline: 362, crossline: 336}
seismic:
  stacks: [{path: stack.sgy, angles: [0, 0]}]
  window: [500, 1100]
