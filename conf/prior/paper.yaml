# Shahraeeni, Curtis and Chao 2012. They draw the porosity-clay region and the five hydrocarbons
# but print no numbers for them, so those here are ours: a gas and four live oils.
defaults:
  - uniform
  - _self_

sand_porosity: [0, 0.35]
shale_porosity: [0, 0]
wet: 0
nuisance:
  pressure: [17.3, 33.2]  # effective, MPa
  hydrocarbon:
    - {api: 0, gas_oil_ratio: 0}
    - {api: 45, gas_oil_ratio: 250}
    - {api: 38, gas_oil_ratio: 150}
    - {api: 30, gas_oil_ratio: 100}
    - {api: 22, gas_oil_ratio: 50}
