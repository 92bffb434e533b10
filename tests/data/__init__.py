"""Two tables that were simulated for this project, and what independent software gave on them."""

from pathlib import Path

# 44 districts round a source at (0, 0), in the design of Wakefield and Morris's incinerator.
INCINERATOR = Path(__file__).parent / "incinerator44/districts.csv"
# The places of 171 and 307 tumours, in mm. The two groups differ.
TUMOURS = Path(__file__).parent / "kde3d/points.csv"

# JAGS 4.3.1 on INCINERATOR, with the paper's priors and phi ~ normal(0, 0.045), by `--effects`.
# Each parameter has its 2.5%, 50% and 97.5% points, and the effective size of the draws in its
# tails. Four chains had 80,000 draws each (both) or 100,000 (unstructured). Lengths are in km.
JAGS = {
    "both": {
        "alpha": {"quantiles": [0.971127, 5.04792, 9.65313], "ess_tail": 16380},
        "beta": {"quantiles": [0.26133, 0.404588, 1.87333], "ess_tail": 7322},
        "phi": {"quantiles": [-0.0530787, 0.0177793, 0.0880025], "ess_tail": 141353},
        "psi": {"quantiles": [1.4531, 6.22418, 11.9765], "ess_tail": 142375},
        "rho": {"quantiles": [0.488196, 0.738167, 1.01757], "ess_tail": 30632},
        "sigma_u": {"quantiles": [0.186341, 0.419996, 0.807968], "ess_tail": 32135},
        "sigma_v": {"quantiles": [0.0140388, 0.0468239, 0.447301], "ess_tail": 16758},
    },
    "unstructured": {
        "alpha": {"quantiles": [1.62058, 5.36275, 9.59114], "ess_tail": 17225},
        "beta": {"quantiles": [0.269913, 0.379473, 1.20681], "ess_tail": 7047},
        "phi": {"quantiles": [-0.0442647, 0.0218, 0.0868732], "ess_tail": 187027},
        "rho": {"quantiles": [0.55563, 0.788415, 1.03898], "ess_tail": 26540},
        "sigma_v": {"quantiles": [0.0155022, 0.0759157, 0.68574], "ess_tail": 2563},
    },
}

# R's ks 1.14.0 on each group of TUMOURS: the bandwidth matrices that Hscv and Hpi chose, in square
# mm, and the unbinned kde with each of them at KS_PLACES.
KS_PLACES = [[0, 0, 0], [-36, 0, 0], [36, 0, 0], [-50, -10, 10], [20, 40, -20]]
KS = {
    "left": {
        "Hscv": [
            [125.09809, 13.52512024, 16.3790806],
            [13.52512024, 226.7670369, 37.81261709],
            [16.3790806, 37.81261709, 105.9957762],
        ],
        "Hpi": [
            [98.27677194, 1.343840619, 11.55784595],
            [1.343840619, 66.91290467, 10.04125117],
            [11.55784595, 10.04125117, 32.50562071],
        ],
        "density_Hscv": [
            4.83697432e-07,
            2.988196276e-06,
            1.862679918e-06,
            1.751596711e-06,
            3.520703782e-07,
        ],
        "density_Hpi": [
            2.474445304e-07,
            2.954991973e-06,
            2.024847625e-06,
            2.149430119e-06,
            3.331739634e-07,
        ],
    },
    "right": {
        "Hscv": [
            [93.98822889, 9.492791111, -9.197072654],
            [9.492791111, 168.7112103, 10.81666936],
            [-9.197072654, 10.81666936, 76.17252338],
        ],
        "Hpi": [
            [77.02370774, 0.9615685469, -4.120643335],
            [0.9615685469, 55.71274923, 2.491573991],
            [-4.120643335, 2.491573991, 28.03755078],
        ],
        "density_Hscv": [
            4.840458029e-07,
            1.81836052e-06,
            3.718147892e-06,
            1.173703967e-06,
            4.628102212e-07,
        ],
        "density_Hpi": [
            4.170604672e-07,
            1.383215608e-06,
            4.343099163e-06,
            1.134258031e-06,
            5.285928114e-07,
        ],
    },
}
