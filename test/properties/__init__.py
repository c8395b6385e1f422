"""Random sequences of events, and the safety rules that must hold through them."""
