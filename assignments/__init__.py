"""The course pack: nbgrader sources, student versions, and the code that grades them."""
