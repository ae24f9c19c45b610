"""The product's own calls that set all methods side by side, for the notebook that does."""

from aquaraman.papers.face import face

__all__, __getattr__ = face(
    __name__,
    {
        "aquaraman.calibration.comparison": "OUT_OF_FOLD TEST by_level compare evaluate "
        "joint_parts on_axis richest scores suited",
        "aquaraman.calibration.results": "COLUMNS",
        "aquaraman.models.registry": "METHODS",
        "aquaraman.plots.comparison": "components error_by_level found_against_reference",
    },
)
