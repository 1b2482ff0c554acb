"""Draws the weather states of the synthetic network into states.png, the README's picture."""

from matplotlib.figure import Figure

import ccl

rain = ccl.synthetic_network()
model = ccl.ConditionalChowLiuHMM(n_components=4).fit(rain.seasons())

figure = Figure(figsize=(11, 8), layout="constrained")
for state, ax in enumerate(figure.subplots(2, 2).flat):
    ccl.plot.state_map(model, state, rain.stations, names=False, ax=ax)
figure.savefig("states.png", dpi=80)
print("wrote states.png")
