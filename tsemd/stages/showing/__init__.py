"""What stages give, as pictures for taps and notebooks."""
