"""Chen et al.: training and comparing baseline networks. These need PyTorch."""

from aquaraman.papers.face import face

__all__, __getattr__ = face(
    __name__,
    {
        ".comparison": "NARROW PRINTED WIDE aspls_scan figure_3_cases fresh_spectra network_row "
        "results score timings",
        ".trials": "against baseline_estimators verdicts water_kept",
        "aquaraman.preprocess.tdcn.baseline": "network_baseline",
        "aquaraman.preprocess.tdcn.weights": "SHIPPED",
    },
    ".plots",
)
