"""An adapter for each simulator. This folder is installed as `sbmlgen_backends`, so imports within it are relative.

The registry finds each adapter by the object `BACKEND` in its `backend.py`, which must not import the simulator.
"""
