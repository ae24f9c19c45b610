"""Razzell Hollis: the ratio model's scenarios, and its curve beside a line."""

from aquaraman.papers.face import face

__all__, __getattr__ = face(
    __name__,
    {
        ".simulation": "FIGURE_5_NOISE SCENARIOS TABLE_1_NOISE Noise simulate_ratios",
        ".scenarios": "FIGURE_4_SNR Trained accuracy beside_paper by_assumption nucleotide_limits "
        "predictions recovery table_1 train",
        ".study": "compare fit_study leave_one_out limits on_test_set parameters",
    },
    ".plots",
)
