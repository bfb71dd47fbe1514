"""`python -m bench.measure module.function arguments`, in the installation that the environment names. Prints JSON."""

import json
import sys
from importlib import import_module

import django

if __name__ == "__main__":
    django.setup()
    module, function = sys.argv[1].split(".")
    print(json.dumps(getattr(import_module(f"bench.{module}"), function)(*sys.argv[2:])))
