"""Nocera et al.: one Gaussian a band, after the most repeatable preprocessing."""

from aquaraman.papers.face import face

__all__, __getattr__ = face(
    __name__,
    {
        "aquaraman.calibration.comparison": "on_axis",
        ".readings": "Reading alone_and_mixed band_models band_shifts correlations fit_summary "
        "own_rows reach read_band read_standards training_note",
        ".recipes": "best_recipes choices grid_table mrcv_against_error printed_choices "
        "recipe_search score_grid score_recipes",
        ".regressors": "REGRESSORS regress regressors_at_hand",
        ".cross_validation": "compare_regressors draw_folds levels make_splits shift_test "
        "split_counts spread unsplit",
        ".mixtures": "Trial errors_by_level errors_by_range has_references lines make_trials "
        "metrics predictions run_trials trial_note worst_cases",
        ".summation": "change_by_level error_against_count has_replicates least_noisy snr_gain "
        "summed usable_trials with_snr",
        ".published": "LINES LOD TABLE_5 TABLE_6 TABLE_7 TABLE_8 beside comparison_note "
        "table_8_limits",
        ".appendix": "TABLE_A9 TABLE_A10 beside_levels",
    },
    ".plots",
)
