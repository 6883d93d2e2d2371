"""The two Markov chains that every model is priced on."""
