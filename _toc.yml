format: jb-book
root: chapters/index
parts:
  - caption: The problem
    chapters:
      - file: chapters/01-problem
      - file: chapters/map
      - file: chapters/02-model
      - file: chapters/03-variational-bayes
  - caption: The five updates
    chapters:
      - file: chapters/04-update-x
      - file: chapters/05-update-alpha
      - file: chapters/06-update-gamma
      - file: chapters/07-update-z
      - file: chapters/08-update-pi
      - file: chapters/09-loop
  - caption: The paper's experiments
    chapters:
      - file: chapters/10-arrays
      - file: chapters/11-success-rates
      - file: chapters/12-nmse
      - file: chapters/13-where-it-breaks
  - caption: More variational Bayes
    chapters:
      - file: chapters/14-mending-indicators
      - file: chapters/15-your-own-model
      - file: chapters/16-matrix-free
  - caption: Beyond mean field
    chapters:
      - file: chapters/17-message-passing
      - file: chapters/18-scoring
      - file: chapters/19-searching
      - file: chapters/20-comparison
  - caption: Real arrays
    chapters:
      - file: chapters/21-snapshots
      - file: chapters/22-off-grid
      - file: chapters/23-recordings
      - file: chapters/24-measured-data
  - caption: Using the book
    chapters:
      - file: chapters/your-own-data
      - file: chapters/running
      - file: chapters/course
  - caption: Appendices
    chapters:
      - file: chapters/summary
      - file: chapters/notation
      - file: chapters/glossary
      - file: chapters/distributions
      - file: chapters/bases
      - file: chapters/numerics
      - file: chapters/search-details
      - file: chapters/differences
      - file: chapters/api
      - file: chapters/bibliography
