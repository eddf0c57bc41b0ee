"""The working of each amount, in sums that can be redone on a calculator."""
