"""Running a job: batches, threads or child processes, limits, and checks on what comes back."""
