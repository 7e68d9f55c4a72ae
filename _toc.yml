format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/notation
  - caption: I. The paper
    numbered: true
    chapters:
      - file: book/problem
      - file: notebooks/manufactured
      - file: notebooks/curved_meshes
      - file: notebooks/lifts
      - file: notebooks/discrete_problem
      - file: notebooks/build_it
      - file: notebooks/sphere
      - file: notebooks/disk
      - file: notebooks/side_remarks
      - file: notebooks/scorecard
  - caption: II. What the paper left open
    numbered: true
    chapters:
      - file: notebooks/tools
      - file: notebooks/cubic_loss
      - file: notebooks/quadratic_gain
      - file: notebooks/lift_saturation
      - file: notebooks/boundary_layer
      - file: notebooks/theorem
      - file: notebooks/counterexample
      - file: notebooks/law
      - file: notebooks/ball
      - file: notebooks/exact_geometry
      - file: notebooks/eigenvalues
      - file: notebooks/known
  - caption: III. Use it
    numbered: true
    chapters:
      - file: notebooks/own_problem
      - file: notebooks/dziuk
      - file: notebooks/cad
      - file: notebooks/own_equation
      - file: notebooks/explorer
      - file: notebooks/playground
      - file: notebooks/performance
  - caption: IV. Coatings, time and surfaces
    numbered: true
    chapters:
      - file: notebooks/coating
      - file: notebooks/heat
      - file: notebooks/bulk_surface
      - file: notebooks/motion
  - caption: Manual
    chapters:
      - file: book/manual/install
      - file: book/manual/howto
      - file: book/manual/sweeps
      - file: book/manual/cli
      - file: book/manual/api
      - file: book/manual/formats
      - file: book/manual/limits
      - file: book/manual/rerun
      - file: book/manual/contributing
  - caption: Reference
    chapters:
      - file: notebooks/summary
      - file: book/paper_map
      - file: book/glossary
      - file: book/bibliography
      - file: book/colophon
