"""Three Volve wells, each predicted from the other two. Blind. Needs the public data."""

import tempfile

from benchmarks.common import check, compare, study
from rockcast.names import TARGETS

METHODS = ["mdn", "linear", "gaussian_mixture", "prior"]


def main() -> None:
    for inputs in ("p_impedance,s_impedance", "p_impedance,s_impedance,density"):
        print(f"From {inputs}: CRPS and coverage of the 80 % interval")
        with tempfile.TemporaryDirectory() as folder:
            opened = study(folder, "experiment=volve_wells", f"inputs=[{inputs}]")
            results = compare(opened, METHODS, ("crps", "coverage80"))
        own, *rivals, _ = (result.scores() for result in results.values())
        for target in TARGETS if "density" not in inputs else ():
            best = min(rival[target]["crps"] for rival in rivals)
            check(f"{target}: CRPS over the better baseline's", own[target]["crps"] / best, most=1)
            check(f"{target}: coverage", own[target]["coverage80"], 0.7, 0.9)


if __name__ == "__main__":
    main()
