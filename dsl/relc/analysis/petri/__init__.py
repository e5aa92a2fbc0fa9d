"""Petri nets and Markov chains."""
