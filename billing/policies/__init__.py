"""The billing rules, one paragraph to a module. They take plain values, and neither read nor store anything."""
