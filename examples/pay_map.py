"""From a field to a map of net pay, with no command line. Each `# %%` is a notebook cell."""

# %% Run the demo field. For your own, write rockcast.run("field.yaml", out="results").
import matplotlib.pyplot as plt

import rockcast

result = rockcast.run(experiment="demo", out="demo", blind=False)
print(result.cubes)

# %% Only what is indexed is read from the cubes.
section = result.cubes.isel(inline=result.cubes.sizes["inline"] // 2)
figure, axes = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained")
section["porosity_mean"].plot(ax=axes[0], y="time", yincrease=False)
(section["porosity_q90"] - section["porosity_q10"]).plot(
    ax=axes[1], y="time", yincrease=False, cbar_kwargs={"label": "width of the 80 % interval"}
)
result.maps["net_pay"].plot(ax=axes[2])
figure.savefig(result.out / "pay_map.png")

# %% The model also answers for values of your own.
posterior = result.model.posterior(p_impedance=[6500], s_impedance=[3800])
print(posterior.summary(["q10", "q50", "q90"]))
