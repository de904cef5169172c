"""Our own compiled simulator: exact SSA and second-order tau-leaping."""
