# The studies are those of the project's own params.yaml.

# The equal budget of Table 1. Chen et al. take up to 256,000 steps of 500 spectra, at 0.0005.
networks:
  steps: 250
  batch: 16
  rate: 0.001
  test_spectra: 1000
  seed: 0

learned_baseline:
  test_spectra: 2000
  figure_4_files: []
  seed: 0

masked_transformer:
  pretraining_steps: 300
  tuning_steps: 300
  masked_share: 0.3
  size: small # or brosse, which wants a GPU
  seed: 0
