"""Run a whole SED-ML experiment, and write its reports and plots."""
