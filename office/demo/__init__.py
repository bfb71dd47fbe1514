"""A made-up supplier with fourteen months behind it. Every name, number and wholesale price here is invented."""
