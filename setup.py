"""The package list, found rather than written out so that no adapter can be left out of the wheel."""

from setuptools import find_packages, setup

ADAPTERS = "sbmlgen_backends"  # the folder backends/, under a name that no user's own module has

setup(
    packages=[
        *find_packages(include=["sbmlgen", "sbmlgen.*"]),
        ADAPTERS,
        *(f"{ADAPTERS}.{name}" for name in find_packages("backends")),
    ],
    package_dir={"sbmlgen": "sbmlgen", ADAPTERS: "backends"},
    package_data={"": ["py.typed", "*.html", "*.jinja"]},
)
