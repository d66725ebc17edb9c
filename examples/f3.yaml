# Porosity along inline 362 of the F3 block, North Sea, from an impedance section and four wells.
# The wells' porosity is nearly a transform of impedance: this shows the workflow, not accuracy.
folder: ${ROCKCAST_DATA:-../../shared/data}/f3
credit: F3 data, TNO and dGB Earth Sciences, CC BY-SA
upscale: 5
wells:
  - name: F02-1
    logs: F02-1.las
    interval: [450, 1100]
    checkshots: {path: F02-1_checkshots.txt, depth: md, time: twt}
    location: {inline: 362, crossline: 336}
  - {name: F03-2, logs: F03-2.las, interval: [450, 1100]}
  - {name: F03-4, logs: F03-4.las, interval: [450, 1100]}
  - {name: F06-1, logs: F06-1.las, interval: [450, 1100]}
seismic:
  attributes:
    p_impedance: {path: p_impedance.sgy, units: kg/m2/s}
