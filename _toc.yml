format: jb-book
root: book/index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: notebooks/01_wildfire
      - file: notebooks/02_why_pod_fails
      - file: notebooks/03_shifted_pod
      - file: notebooks/04_reduced_model
      - file: notebooks/05_from_scratch
      - file: notebooks/06_separated_waves
      - file: notebooks/07_ignition
      - file: notebooks/08_sweep
  - caption: Results
    chapters:
      - file: notebooks/scorecard
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/09_beyond_the_paper
      - file: notebooks/10_your_fire
      - file: notebooks/11_your_observations
      - file: notebooks/12_your_snapshots
      - file: notebooks/13_your_equation
  - caption: The plane
    numbered: 1
    chapters:
      - file: notebooks/14_plane
      - file: notebooks/15_one_front
  - caption: Manual
    chapters:
      - file: book/terms
      - file: book/library
      - file: book/plane
      - file: book/landscape
      - file: book/maps
      - file: book/wind
      - file: book/command_line
      - file: book/sweeps
      - file: book/formats
      - file: book/code
      - file: book/contributing
      - file: book/api
      - file: book/bibliography
