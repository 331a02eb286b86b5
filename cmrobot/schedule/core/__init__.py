"""The exact solvers: a time grid on HiGHS, and intervals on CP-SAT for a known list of batches."""
