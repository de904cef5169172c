"""The flat model: its counting rules, event order, rate equations and outputs."""
