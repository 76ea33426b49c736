"""The parts of `recover`, our addition to the paper: propose, judge, climb and refine."""
