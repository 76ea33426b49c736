# The course pack: see docs/instructors.md.
SUBMISSIONS ?= submissions
GRADES ?= grades
ROSTER ?= roster.txt
RECORDINGS ?= recordings
CELL_SECONDS ?= 60

NBGRADER := $(VENV)/nbgrader
WITH_NBGRADER := PYTHONPATH="$(abspath $(NBGRADER))"
GRADER := $(WITH_NBGRADER) $(PYTHON) -m assignments.grader

.PHONY: assignments recordings grade test-assignments

assignments: $(NBGRADER)/.installed ## Write the student versions to assignments/release
	$(GRADER) release

recordings: $(NBGRADER)/.installed ## Write assignment 5's data for each id in roster.txt
	$(GRADER) recordings "$(ROSTER)" "$(RECORDINGS)"

grade: $(NBGRADER)/.installed ## Grade submissions/ into grades/ (runs students' code)
	$(GRADER) grade "$(SUBMISSIONS)" "$(GRADES)" --cell-seconds $(CELL_SECONDS)

test-assignments: $(NBGRADER)/.installed ## Test the assignments and the grader
	$(WITH_NBGRADER) $(PYTEST) assignments/tests

$(NBGRADER)/.installed: assignments/requirements.txt $(SETUP)
	rm -rf $(NBGRADER)
	$(PYTHON) -m pip install --quiet --no-deps --target $(NBGRADER) --requirement $<
	touch $@
