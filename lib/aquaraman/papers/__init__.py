"""What the notebooks need beyond `aquaraman`: a package for each paper, and what they share."""

from aquaraman.papers.face import face

__all__, __getattr__ = face(
    __name__,
    {
        "aquaraman.workflow.notebook": "Notebook number workspace",
        "aquaraman.calibration.fitting": "standards",
        "aquaraman.calibration.validation": "estimator_folds",
        "aquaraman.datasets.references": "grating_axis reference_spectrum write_pixels",
        "aquaraman.plots.style": "colours",
        "aquaraman.preprocess.memo": "Memo",
        ".optional": "missing",
    },
    ".brosse .chen .comparison .design .joint_fit .kauffmann .mishaps .nocera .razzell_hollis "
    ".transfer",
)
