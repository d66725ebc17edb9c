# The rock model. auto: the one that best predicts each well from the others; soft_sand without wells.
model: auto  # or nur, soft_sand, stiff_sand, laminated, raymer, carbonate, wyllie_wood, file.py:function
parameters: {}  # held at these values, as in +rock.parameters.k_clay=25; the rest are fitted
fit: true  # false takes the model as it is, even if there are wells
error: {vp: 0.04, vs: 0.06, density: 0.015}  # the model's relative error where no well measures it
