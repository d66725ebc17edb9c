# Bayesian linearized AVO inversion: cubes of elastic properties.
name: bayesian_avo
_target_: rockcast.methods.bayesian_avo.fit
parameterization: impedance   # or velocity, moduli, fsr
